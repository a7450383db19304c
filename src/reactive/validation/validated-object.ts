import type { Shape } from '../objects/shape';

/** An object under validation, which may be a plain one that stands for an entity. */
export interface ValidatedObject {
  readonly shape: Shape;
  readonly object: object;
  /** The row as the database has it, for what `object` leaves out. */
  readonly row?: object;
  /** Whether a property that neither has is unknown, as opposed to empty. */
  readonly isPartial: boolean;
}

/** What a rule has looked at, besides its own property. */
export interface Reads {
  other: boolean;
  unknown: boolean;
}

/** The subject as a rule sees it: with the value in place, and noting what else is read. */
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
