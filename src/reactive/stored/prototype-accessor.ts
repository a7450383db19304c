import type { Member, Path } from '../members';
import { plainDefinerOf } from '../objects/added-fields';
import { construction, isBare } from '../objects/construction';
import { isEcho } from '../objects/echo';
import { classOf, shapeOf } from '../objects/shape';
import { slotsOf } from '../objects/state';
import { writing } from '../objects/write-mode';
import { definePlain, findDescriptor, isObject } from '../values';

const gettersAsWritten = new WeakMap<object, () => unknown>();

/**
 * The accessor that replaces a stored getter on its class. A tracked object has its own, which calls
 * this one. An instance without `@Reactive`, or a copy, uses it until it is given the value.
 */
export function prototypeAccessorOf(member: Member, getter: () => unknown): PropertyDescriptor {
  const { name, dependsOn, setter } = member;
  const defineLoaded = plainDefinerOf(name);
  const accessor = {
    configurable: true,
    get(this: object): unknown {
      try {
        return getter.call(this);
      } catch (error) {
        // lodash and class-transformer read a property before they assign it, on a half-made copy.
        if (isBare(this) || dependsOn.every((path) => hasInput(this, path))) throw error;
        return undefined;
      }
    },
    set(this: object, value: unknown): void {
      if (setter && slotsOf(this)) return setter.call(this, value);
      if (!setter && writing.mode === 'loading') return defineLoaded(this, value);
      // On a copy, as lodash makes it, the setter would overwrite the inputs that were just copied.
      if (!setter || construction.depth === 0) return definePlain(this, name, value);
      if (!isEcho(this, shapeOf(classOf(this)).property(name), value)) setter.call(this, value);
    },
  };
  gettersAsWritten.set(Reflect.get(accessor, 'get'), getter);
  return accessor;
}

export function isPrototypeAccessor({ get }: { get?: () => unknown }): boolean {
  return get !== undefined && gettersAsWritten.has(get);
}

/** The user's own function behind a stored getter, or behind its override in a subclass. */
export function getterAsWritten(prototype: object, name: string): () => unknown {
  const { get } = findDescriptor(prototype, name) as { get: () => unknown };
  return gettersAsWritten.get(get) ?? get;
}

/** A decimal that is still text, as `plainToInstance` leaves it, counts as missing. */
function hasInput(object: unknown, [name, ...rest]: Path): boolean {
  if (Array.isArray(object)) return object.every((item) => hasInput(item, [name, ...rest]));
  if (!isObject(object)) return object === null;
  const value = object[name];
  if (rest.length > 0) return hasInput(value, rest);
  const isUnconverted = typeof value === 'string' || typeof value === 'number';
  return value !== undefined && !(isUnconverted && shapeOf(classOf(object)).isDecimal(name));
}
