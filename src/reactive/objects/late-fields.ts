import { tracking } from '../signals/atom';
import { definePlain } from '../values';
import { assignNewProperty } from './property-accessors';
import { markTracked } from './hand-written-accessors';
import { classOf, shapeOf, type Shape } from './shape';
import { observeByName, slotsOf } from './state';

// TypeORM keeps a lazy relation's state in properties such as `__lines__` and `__has_lines__`. It
// deletes and recreates them as it loads, so we don't track them.
const LAZY_RELATION_NOTE = /^__.+__$/;

const lateFields: ProxyHandler<object> = {
  get(base, key, object: object) {
    if (tracking.current !== undefined && isField(base, key)) observeByName(object, key);
    return Reflect.get(base, key, object) as unknown;
  },

  set(base, key, value, object: object) {
    const slots = slotsOf(object);
    if (!slots || !isField(base, key)) return Reflect.set(base, key, value, object);
    if (!Object.isExtensible(object)) return false;
    assignNewProperty(object, shapeOf(classOf(object)).property(key), value);
    return true;
  },
};

/**
 * Without `useDefineForClassFields`, a field with no initialiser doesn't exist until it is first
 * assigned. To catch that assignment, we put a proxy at the end of the class's prototype chain,
 * where it sees only the accesses that found no property.
 */
export function trackLateFields(prototype: object): void {
  const base = Object.create(Reflect.getPrototypeOf(prototype)) as object;
  Object.setPrototypeOf(prototype, new Proxy(base, lateFields));
}

/**
 * Defines a prototype accessor for each column that the constructor didn't create. Otherwise each
 * loaded row would set those columns through the proxy, which is slow.
 */
export function expectColumns(shape: Shape, present: readonly string[]): void {
  const prototype = shape.target.prototype as object;
  for (const [name, { kind }] of shape.mappings) {
    const exists = present.includes(name) || name in prototype || shape.isStored(name);
    if (kind !== 'column' || exists) continue;
    const property = shape.property(name);
    const accessor = {
      configurable: true,
      get(this: object): undefined {
        if (tracking.current !== undefined) observeByName(this, name);
      },
      set(this: object, value: unknown): void {
        if (!slotsOf(this)) return definePlain(this, name, value);
        const isOwn = Reflect.getPrototypeOf(this) === prototype;
        assignNewProperty(this, isOwn ? property : shapeOf(classOf(this)).property(name), value);
      },
    };
    Object.defineProperty(prototype, name, accessor);
    markTracked(accessor);
  }
}

function isField(base: object, key: string | symbol): key is string {
  return typeof key === 'string' && !(key in base) && !LAZY_RELATION_NOTE.test(key);
}
