import { attempt, isSame } from '../values';
import type { TrackedProperty } from './shape';
import { slotsOf } from './state';

/**
 * Whether assigning `given` to a computed field only hands back what the object gave out, as
 * `Object.assign(shift, body)` does. A setter must not run then: `hours = 2` would turn the 100
 * minutes that it was rounded from into 120.
 */
export function isEcho(object: object, property: TrackedProperty, given: unknown): boolean {
  const { shape, name, slot, member } = property;
  const isStored = shape.isStored(name);
  // Copies and DTOs hold undefined for the fields that they leave out.
  if (given === undefined) return isStored || !member?.setter;
  if (!isStored && !member?.json) return false;

  // A body that changes an input still carries the result that the database has.
  const isRowValue = !member?.setter && isSameOnTheWire(property, slotsOf(object)?.[slot], given);
  if (isRowValue) return true;
  const current = attempt((): unknown => Reflect.get(object, name));
  return isSameOnTheWire(property, current, given);
}

/** A value that has been through JSON comes back in another form, such as a date as text. */
export function isSameOnTheWire(
  { decimal }: TrackedProperty,
  held: unknown,
  given: unknown,
): boolean {
  if (held === undefined || held === null || given === null) return held === given;
  const toJson = (value: unknown): string =>
    JSON.stringify(decimal ? decimal.normalise(value) : value);
  return isSame(held, given) || attempt(() => toJson(held) === toJson(given)) === true;
}
