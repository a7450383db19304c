import { definePlain, isObject, type Properties } from '../values';
import { classOf, shapeOf } from './shape';
import { printable } from './tracked-array';
import { Version } from './version';

const INSPECT = Symbol.for('nodejs.util.inspect.custom');

// Each object reuses one copy, so that Node still recognises circular references.
const copies = new WeakMap<object, object>();

/** Makes `console.log` show the values of tracked properties instead of `[Getter/Setter]`. */
export function showValues(target: object): void {
  if (INSPECT in target) return;
  Object.defineProperty(target, INSPECT, {
    configurable: true,
    // chai and Vitest follow the hook for as long as its result has one, so the plain copy has none.
    get(this: object) {
      return Version.of(this) && plainCopy;
    },
    set(this: object, hook: unknown) {
      defineMethod(this, INSPECT, hook);
    },
  });
}

/** Adds the getters declared with `json: true` to `toJSON`, on top of any that the class has. */
export function addJsonForm(prototype: object): void {
  const inherited = (prototype as { toJSON?: (key?: string) => unknown }).toJSON;
  defineMethod(prototype, 'toJSON', function (this: Properties, key?: string): unknown {
    const form = inherited ? inherited.call(this, key) : this;
    if (!isObject(form) || Array.isArray(form)) return form;
    const json = { ...form };
    for (const { name, json: isShown } of shapeOf(classOf(this)).members.values()) {
      if (isShown && !(name in json)) json[name] = this[name];
    }
    return json;
  });
}

function plainCopy(this: Properties): object {
  const copy = copies.get(this) ?? (Object.create(Reflect.getPrototypeOf(this)) as object);
  copies.set(this, copy);
  for (const key of Object.keys(copy)) Reflect.deleteProperty(copy, key);
  for (const key of Object.keys(this)) {
    try {
      definePlain(copy, key, printable(this[key]));
    } catch (error) {
      definePlain(copy, key, `<threw ${String(error)}>`);
    }
  }
  return copy;
}

function defineMethod(target: object, key: PropertyKey, value: unknown): void {
  Object.defineProperty(target, key, { value, writable: true, configurable: true });
}
