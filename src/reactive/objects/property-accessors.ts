import type { Path } from '../members';
import { tracking } from '../signals/atom';
import { findDescriptor, isObject } from '../values';
import { assignProperty } from './assignment';
import { readFromCopy, writeToCopy } from './descriptor-copies';
import { showValues } from './inspect-and-json';
import type { TrackedProperty } from './shape';
import { attachSlots, observeProperty, slotsOf, stateIn, stateOf } from './state';
import type { State } from './state';
import { tracked } from './tracked-array';

/** Returns the enumerable accessor that replaces a data property on each instance. */
export function accessorOf(property: TrackedProperty): PropertyDescriptor {
  const { slot, onward } = property;
  return (property.descriptor ??= {
    enumerable: true,
    configurable: true,
    get(this: object): unknown {
      const slots = slotsOf(this);
      if (slots === undefined) return readFromCopy(this, property);
      if (tracking.current !== undefined) observeProperty(stateIn(slots, this), property);
      return slots[slot];
    },
    set(this: object, value: unknown): void {
      const slots = slotsOf(this);
      if (slots === undefined) return writeToCopy(this, property, value);
      assignProperty(this, slots, property, value);
      if (onward.length > 0) for (const path of onward) trackAlong(value, path);
    },
  });
}

/** Assigns to a property that the object doesn't have yet. A rejected value leaves it absent. */
export function assignNewProperty(object: object, property: TrackedProperty, value: unknown): void {
  const accessor = accessorOf(property);
  accessor.set?.call(object, value);
  Object.defineProperty(object, property.name, accessor);
}

/**
 * Tracks one property of an object whose class isn't `@Reactive`, because a stored getter reads
 * it. Returns the object's state, unless it can't have one.
 */
export function trackProperty(object: object, name: string): State | undefined {
  if (!slotsOf(object)) {
    if (!Object.isExtensible(object)) return undefined;
    attachSlots(object, ['loaded']);
    showValues(object);
  }
  const state = stateOf(object) as State;
  if (state.shape.reactiveBase === state.shape.target) return state;
  const property = state.shape.property(name);
  convertToAccessor(state, property);
  for (const { relation, column } of property.foreignKeys) {
    convertToAccessor(state, relation === property ? column : relation);
  }
  return state;
}

/**
 * Replaces a data property with a tracking accessor. A property that doesn't exist yet gets a
 * non-enumerable accessor, which becomes enumerable at the first assignment.
 */
export function convertToAccessor({ object, slots }: State, property: TrackedProperty): void {
  const found = findDescriptor(object, property.name);
  if (found?.writable && found.configurable && Object.hasOwn(object, property.name)) {
    slots[property.slot] = tracked(found.value);
    Object.defineProperty(object, property.name, accessorOf(property));
  } else if (!found && Object.isExtensible(object)) {
    Object.defineProperty(object, property.name, {
      ...accessorOf(property),
      enumerable: false,
      set(this: object, value: unknown) {
        assignNewProperty(this, property, value);
      },
    });
  }
}

function trackAlong(value: unknown, path: Path, depth = 0): void {
  if (Array.isArray(value)) {
    for (const item of value) trackAlong(item, path, depth);
  } else if (isObject(value)) {
    const name = path[depth];
    const isLast = depth === path.length - 1;
    // The object is tracked but has no `State` yet, as is usual. Don't allocate one for nothing.
    if (isLast && typeof slotsOf(value)?.[0] === 'string') return;
    const state = trackProperty(value, name);
    if (!isLast && !(state && isLazy(state.shape.property(name)))) {
      trackAlong(value[name], path, depth + 1);
    }
  }
}

/** Reading a lazy relation starts a query, so a stored getter never counts it as loaded. */
export function isLazy({ mapping }: TrackedProperty): boolean {
  return mapping?.kind === 'relation' && mapping.isLazy;
}
