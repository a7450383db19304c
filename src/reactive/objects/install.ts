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

/** What to do with the keys that a constructor leaves, which are nearly always the same. */
interface Layout {
  readonly keys: readonly string[];
  /** Its data properties. */
  readonly replaced: readonly TrackedProperty[];
  /** Those, and the stored fields. */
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
  // Deleting from the end keeps the object in V8's fast mode, which redefining in place doesn't.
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

/** Defaults aren't checked, or a class with `name = ''` couldn't be made. Arguments are. */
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
  const replaced = keys.filter((key) => isData(object, key)).map((key) => shape.field(key));
  const layout: Layout = {
    keys,
    replaced,
    defined: [...new Set([...replaced, ...shape.storedProperties])].map((property) => ({
      name: property.name,
      accessor: shape.isStored(property.name) ? storedAccessorOf(property) : accessorOf(property),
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
