import type { Member, Path } from '../members';
import { construction, isBare } from '../objects/construction';
import { isEcho } from '../objects/echo';
import { classOf, shapeOf } from '../objects/shape';
import { slotsOf } from '../objects/state';
import { definePlain, findDescriptor, isObject } from '../values';

const gettersAsWritten = new WeakMap<object, () => unknown>();

/**
 * The accessor that replaces a stored getter on its class. A tracked object has its own, which calls
 * this one. An instance without `@Reactive`, or a copy, uses it until it is given the value.
 */
export function prototypeAccessorOf(member: Member, getter: () => unknown): PropertyDescriptor {
  const { name, dependsOn, setter } = member;
  const accessor = {
    configurable: true,
    get(this: object): unknown {
      // The engine and a tracked object's accessor have already checked the inputs.
      const isChecked = isBare(this) || (member.isReactive && slotsOf(this) !== undefined);
      const canRun = isChecked || construction.depth > 0;
      return canRun || dependsOn.every((path) => hasInput(this, path))
        ? getter.call(this)
        : undefined;
    },
    set(this: object, value: unknown): void {
      if (setter && slotsOf(this)) return setter.call(this, value);
      // On a copy, as lodash makes it, the setter would overwrite the inputs that were just copied.
      if (!setter || construction.depth === 0) return definePlain(this, name, value);
      if (!isEcho(this, shapeOf(classOf(this)).property(name), value)) setter.call(this, value);
    },
  };
  gettersAsWritten.set(Reflect.get(accessor, 'get'), getter);
  return accessor;
}

/** The user's own function behind a stored getter, or behind its override in a subclass. */
export function getterAsWritten(prototype: object, name: string): () => unknown {
  const { get } = findDescriptor(prototype, name) as { get: () => unknown };
  return gettersAsWritten.get(get) ?? get;
}

function hasInput(value: unknown, path: Path): boolean {
  if (path.length === 0 || value === null) return value !== undefined;
  if (Array.isArray(value)) return value.every((item) => hasInput(item, path));
  return isObject(value) && hasInput(value[path[0]], path.slice(1));
}
