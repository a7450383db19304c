import { DefinitionError } from '../../errors';
import { assertWellDefined } from '../members';
import { storedAccessorOf } from '../stored/stored-accessors';
import { isObject, type Properties } from '../values';
import { assignTogether, checkLater } from './assignment';
import { describeToClassTransformer } from './class-transformer';
import { accessorOf } from './property-accessors';
import { expectColumns } from './late-fields';
import type { TrackedProperty, Shape } from './shape';
import { attachSlots, type Slots } from './state';
import { inMode, writing } from './write-mode';

/**
 * How to install tracking on an object with these keys. It is cached for each class, because a
 * constructor nearly always creates the same keys.
 */
interface Layout {
  readonly keys: readonly string[];
  /** The data properties among the keys, which are deleted. */
  readonly replaced: readonly TrackedProperty[];
  /** The accessors to define: one for each deleted property and each stored field. */
  readonly defined: readonly { name: string; accessor: PropertyDescriptor }[];
  readonly emptySlots: Slots;
}

const layouts = new WeakMap<Shape, Layout>();

/** Replaces the data properties of a newly constructed object with tracking accessors. */
export function install(object: Properties, shape: Shape, args: readonly unknown[]): void {
  const { replaced, defined, emptySlots } = layoutOf(object, shape);
  const slots = emptySlots.slice() as Slots;
  slots[0] = writing.mode === 'loading' ? 'loaded' : 'new';

  let initial: [TrackedProperty, unknown][] | undefined;
  // Deleting properties last to first keeps the object in V8's fast mode. Redefining them in place
  // would make it a slow dictionary.
  for (let index = replaced.length - 1; index >= 0; index--) {
    const property = replaced[index];
    const value = object[property.name];
    if (value !== undefined && !property.member) (initial ??= []).push([property, value]);
    delete object[property.name];
  }
  attachSlots(object, slots);
  for (const { name, accessor } of defined) Object.defineProperty(object, name, accessor);
  if (initial) assignInitialValues(object, initial.reverse(), args);
}

/**
 * Puts back the values that the constructor assigned. Only those that came from its arguments are
 * validated. If defaults were too, a class with `@IsNotEmpty() name = ''` couldn't be constructed.
 */
function assignInitialValues(
  object: Properties,
  initial: [TrackedProperty, unknown][],
  args: readonly unknown[],
): void {
  const isGiven = ([{ name, rules, decimal }, value]: [TrackedProperty, unknown]): boolean =>
    (rules ?? decimal) !== undefined &&
    args.some((arg) => Object.is(arg, value) || (isObject(arg) && arg[name] === value));

  inMode('inserted', () => {
    for (const [{ name, decimal }, value] of initial) {
      object[name] = decimal ? decimal.normalise(value) : value;
    }
  });
  if (args.length === 0) return;
  assignTogether(() =>
    initial.filter(isGiven).forEach(([property]) => checkLater(object, property)),
  );
}

function layoutOf(object: object, shape: Shape): Layout {
  const keys = Object.keys(object);
  const known = layouts.get(shape);
  if (known?.keys.length === keys.length && known.keys.every((key, at) => key === keys[at])) {
    return known;
  }
  if (!known) {
    assertWellDefined(shape.target);
    describeToClassTransformer(shape);
    expectColumns(shape, keys);
  }
  if (!Object.isExtensible(object)) {
    throw new DefinitionError(
      `${shape.name} can't be @Reactive, because its constructor freezes or seals the object. Remove that call.`,
    );
  }
  const replaced = keys.filter((key) => isData(object, key)).map((key) => shape.property(key));
  const layout: Layout = {
    keys,
    replaced,
    defined: [...new Set([...replaced, ...shape.storedProperties])].map((property) => ({
      name: property.name,
      accessor: shape.storedProperties.includes(property)
        ? storedAccessorOf(property)
        : accessorOf(property),
    })),
    emptySlots: ['new', ...Array.from({ length: slotsNeeded(shape) }, () => undefined)],
  };
  layouts.set(shape, layout);
  return layout;
}

function slotsNeeded(shape: Shape): number {
  return new Set([...shape.properties.keys(), ...shape.mappings.keys()]).size;
}

function isData(object: object, key: string): boolean {
  const { writable, configurable } = Object.getOwnPropertyDescriptor(object, key) ?? {};
  return writable === true && configurable === true;
}
