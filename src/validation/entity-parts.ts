import type { EntityMetadata } from 'typeorm';
import { ReadOnlyFieldError } from '../errors';
import type { Member } from '../reactive/members';
import { currentShapeOf, type Shape } from '../reactive/objects/shape';
import { isObject, type Properties } from '../reactive/values';

/** The class of an entity, or of an object that is embedded in it. */
export interface EntityPart {
  readonly shape: Shape;
  /** The properties that lead from the entity to the embedded object. */
  readonly path: readonly string[];
  /** The start of its property paths, such as 'address.'. It is empty for the entity itself. */
  readonly prefix: string;
  /** The computed fields that have a setter. */
  readonly writable: readonly Member[];
}

export function partsOf(metadata: EntityMetadata): EntityPart[] {
  const candidates = [
    { type: metadata.target, path: [] },
    ...metadata.allEmbeddeds.map(({ type, parentPropertyNames: path }) => ({ type, path })),
  ];
  return candidates.flatMap(({ type, path }) => {
    if (typeof type !== 'function') return [];
    const shape = currentShapeOf(type);
    const writable = [...shape.members.values()].filter((member) => member.setter);
    return { shape, path, prefix: path.map((name) => `${name}.`).join(''), writable };
  });
}

export function objectOfPart(
  entity: object | undefined,
  { path }: EntityPart,
): Properties | undefined {
  let object: unknown = entity;
  for (const name of path) object = isObject(object) ? object[name] : undefined;
  return isObject(object) ? object : undefined;
}

/**
 * The computed fields whose setters should run for the plain object `values`. If a stored field comes
 * with all its inputs, as in `{ ...line, quantity: 2 }`, its value may be out of date and is ignored.
 */
export function settersGivenIn(values: Properties, { shape, writable }: EntityPart): Member[] {
  if (values instanceof shape.target) return [];
  const isGiven = (name: string): boolean =>
    Object.hasOwn(values, name) && values[name] !== undefined;
  return writable.filter(({ name, kind, dependsOn }) => {
    const own = dependsOn.filter((path) => path.length === 1 && !shape.isStored(path[0]));
    const isCopy = kind === 'stored' && own.length > 0 && own.every(([input]) => isGiven(input));
    return isGiven(name) && !isCopy;
  });
}

/** Throws if a plain object has a value for a computed setter, which can only run on an entity. */
export function refuseSetterValues(parts: readonly EntityPart[], entity: object): void {
  for (const part of parts) {
    const values = part.writable.length > 0 ? objectOfPart(entity, part) : undefined;
    const [member] = values ? settersGivenIn(values, part) : [];
    if (member) {
      throw new ReadOnlyFieldError(
        `${part.shape.name}.${member.name} is computed, and its setter only runs on an entity. Make one with create() or preload(), and save that.`,
      );
    }
  }
}
