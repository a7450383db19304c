import { tracking } from '../signals/atom';
import { addField } from './field-accessors';
import { classOf, shapeOf } from './shape';
import { observeField, slotsOf, stateOf, type Tracked } from './state';

// TypeORM's notes on a lazy relation, which it deletes and recreates as it loads.
const LAZY_RELATION_NOTE = /^__.+__$/;

const lateFields: ProxyHandler<object> = {
  get(base, key, object: object) {
    if (tracking.current !== undefined && isField(base, key)) {
      const state = stateOf(object);
      if (state) observeField(state, state.shape.field(key));
    }
    return Reflect.get(base, key, object) as unknown;
  },

  set(base, key, value, object: object) {
    const slots = slotsOf(object);
    if (!slots || !isField(base, key)) return Reflect.set(base, key, value, object);
    if (!Object.isExtensible(object)) return false;
    addField(object as Tracked, shapeOf(classOf(object)).field(key), value);
    return true;
  },
};

/**
 * Without `useDefineForClassFields`, a field with no initialiser doesn't exist until it is first
 * assigned. A proxy behind the prototype sees just the accesses that find no property.
 */
export function trackLateFields(prototype: object): void {
  const base = Object.create(Reflect.getPrototypeOf(prototype)) as object;
  Object.setPrototypeOf(prototype, new Proxy(base, lateFields));
}

function isField(base: object, key: string | symbol): key is string {
  return typeof key === 'string' && !(key in base) && !LAZY_RELATION_NOTE.test(key);
}
