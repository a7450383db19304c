import { isDecimal } from './decimal';
import { isDate, isPromise as isNativePromise } from './platform';

/** Any class, abstract or not. */
// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type
export type Class = Function;

/** An object, seen as its properties. */
export type Properties = Record<string, unknown>;

export function isObject(value: unknown): value is Properties {
  return typeof value === 'object' && value !== null;
}

/** An object literal, from any realm, or an object without a prototype. */
export function isPlainObject(value: object): boolean {
  const prototype = Reflect.getPrototypeOf(value);
  return prototype === null || Reflect.getPrototypeOf(prototype) === null;
}

export function isPromise(value: unknown): value is Promise<unknown> {
  return typeof value === 'object' && isNativePromise(value);
}

/** Identity, except that dates and decimals are compared by value. */
export function isSame(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (!isObject(a) || !isObject(b)) return false;
  if (isDecimal(a)) return isDecimal(b) && a.eq(b);
  return isDate(a) && isDate(b) && a.getTime() === b.getTime();
}

/** The result of `run`, or undefined if it throws. */
export function attempt<T>(run: () => T): T | undefined {
  try {
    return run();
  } catch {
    return undefined;
  }
}

/** Lists a class and its base classes, starting with the topmost base class. */
export function lineageOf(target: Class): Class[] {
  const lineage: Class[] = [];
  for (let link = target; link.prototype; link = Object.getPrototypeOf(link) as Class) {
    lineage.unshift(link);
  }
  return lineage;
}

/** The descriptor that a read of `object[property]` would use. */
export function findDescriptor(object: object, property: string): PropertyDescriptor | undefined {
  for (let link: object | null = object; link; link = Reflect.getPrototypeOf(link)) {
    const descriptor = Object.getOwnPropertyDescriptor(link, property);
    if (descriptor) return descriptor;
  }
  return undefined;
}

/** Creates an ordinary property, whatever accessors the prototype has. */
export function definePlain(object: object, property: PropertyKey, value: unknown): void {
  Object.defineProperty(object, property, {
    value,
    writable: true,
    enumerable: true,
    configurable: true,
  });
}
