// Vendure's base constructor copies its argument by `descriptor.value`, which an accessor doesn't
// have. `new GiftWrap(wrap)` would leave every field undefined.
import { definePlain, isObject, lineageOf, type Class, type Properties } from '../values';
import { slotsOf } from './state';

export function readsDescriptors(target: Class): boolean {
  return lineageOf(target).some((link) =>
    Function.prototype.toString.call(link).includes('getOwnPropertyDescriptor'),
  );
}

/** Replaces each tracked argument by a stand-in of its class that has data properties. */
export function withStandIns(args: readonly unknown[]): unknown[] {
  return args.map((arg) => {
    if (!isObject(arg) || !slotsOf(arg)) return arg;
    const standIn = Object.create(Reflect.getPrototypeOf(arg)) as object;
    for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(arg))) {
      // A getter without a setter is someone else's, such as Vendure's `@Calculated()`, and stays one.
      if (descriptor.set && descriptor.enumerable) definePlain(standIn, name, arg[name]);
      else Object.defineProperty(standIn, name, descriptor);
    }
    return standIn;
  });
}

/** A constructor may also keep an argument, as in `this.parent = parent`. That must be the real one. */
export function replaceStandIns(
  object: Properties,
  given: readonly unknown[],
  args: readonly unknown[],
): void {
  given.forEach((standIn, index) => {
    if (standIn === args[index]) return;
    for (const name of Object.keys(object))
      if (object[name] === standIn) object[name] = args[index];
  });
}
