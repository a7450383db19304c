import type { Shape } from '../objects/shape';

/** An object being validated: an entity, or a plain object that is written as one. */
export interface ValidatedObject {
  readonly shape: Shape;
  readonly object: object;
  /** The row as the database has it, which supplies the properties that `object` leaves out. */
  readonly row?: object;
  /** A property that neither `object` nor `row` has is unknown, rather than empty. */
  readonly isPartial: boolean;
}

/** Whether a rule has read a property besides its own, and whether any such value was unknown. */
export interface Reads {
  other: boolean;
  unknown: boolean;
}

/**
 * Returns a proxy of the object for a rule to read. It shows `value` as the value of `property`,
 * and records the rule's other reads in `reads`.
 */
export function viewOf(
  validated: ValidatedObject,
  property: string,
  value: unknown,
  reads: Reads,
): object {
  const { shape, object, row, isPartial } = validated;
  return new Proxy(object, {
    get(_, key, view) {
      if (key === property) return value;
      if (key === 'constructor') return shape.target;
      let found: unknown = Reflect.get(object, key);
      if (typeof key === 'symbol') return found;
      if (found === undefined && row) found = Reflect.get(row, key);
      if (found === undefined && !(object instanceof shape.target) && !shape.mappings.has(key)) {
        found = Reflect.get(shape.target.prototype as object, key, view);
      }
      reads.other = true;
      if (found === undefined && (isPartial || hasDefault(shape, key))) reads.unknown = true;
      // A method that uses #private fields works on the real object only.
      const isMethod = typeof found === 'function' && object instanceof shape.target;
      return isMethod ? (found as () => unknown).bind(object) : found;
    },
  });
}

function hasDefault({ mappings }: Shape, property: string): boolean {
  const mapping = mappings.get(property);
  return mapping?.kind === 'column' && mapping.options.default !== undefined;
}
