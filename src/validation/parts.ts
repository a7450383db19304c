import type { EntityMetadata } from 'typeorm';
import { ReadOnlyFieldError } from '../errors';
import type { Member } from '../reactive/members';
import { shapeOf, type Shape } from '../reactive/objects/shape';
import { isObject, type Properties } from '../reactive/values';

/** An entity's own object, or one that is embedded in it. */
export interface Part {
  readonly shape: Shape;
  /** The properties that lead to it from the entity. */
  readonly path: readonly string[];
  /** What its property paths start with: '' or 'address.'. */
  readonly prefix: string;
  /** The computed fields that have a setter. */
  readonly writable: readonly Member[];
}

export function partsOf(metadata: EntityMetadata): Part[] {
  const candidates = [
    { type: metadata.target, path: [] },
    ...metadata.allEmbeddeds.map(({ type, parentPropertyNames: path }) => ({ type, path })),
  ];
  return candidates.flatMap(({ type, path }) => {
    if (typeof type !== 'function') return [];
    const shape = shapeOf(type);
    const writable = [...shape.members.values()].filter((member) => member.setter);
    return { shape, path, prefix: path.map((name) => `${name}.`).join(''), writable };
  });
}

export function objectAt(entity: object | undefined, { path }: Part): Properties | undefined {
  let object: unknown = entity;
  for (const name of path) object = isObject(object) ? object[name] : undefined;
  return isObject(object) ? object : undefined;
}

/**
 * The writable computed fields that `values` means to set. A stored one that comes with all its
 * inputs is part of a copy, and may be out of date: the inputs win.
 */
export function writableIn(values: Properties, { shape, writable }: Part): Member[] {
  if (values instanceof shape.target) return [];
  const isGiven = (name: string): boolean =>
    Object.hasOwn(values, name) && values[name] !== undefined;
  return writable.filter(({ name, kind, dependsOn }) => {
    const own = dependsOn.filter((path) => path.length === 1 && !shape.isStored(path[0]));
    const isCopy = kind === 'stored' && own.length > 0 && own.every(([input]) => isGiven(input));
    return isGiven(name) && !isCopy;
  });
}

/** A setter needs the whole entity to work on, and its value must not be lost in silence. */
export function refuseWritable(parts: readonly Part[], entity: object): void {
  for (const part of parts) {
    const values = part.writable.length > 0 ? objectAt(entity, part) : undefined;
    const [member] = values ? writableIn(values, part) : [];
    if (member) {
      throw new ReadOnlyFieldError(
        `${part.shape.name}.${member.name} is computed, and its setter only runs on an entity. Make one with create() or preload(), and save that.`,
      );
    }
  }
}
