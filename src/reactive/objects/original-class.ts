import type { Class } from '../values';

/**
 * Makes the prototype of a replaced class name its replacement as `constructor`. Property decorators
 * ran before `@Reactive` and were given that prototype. Some keep it and ask for its class later, as
 * Vendure's `@Money()` and GraphQL's `@Field()` do, and they must then get the entity.
 *
 * Code that climbs from the entity to its base classes must still find the original there.
 * class-transformer goes from each `prototype.constructor` to its parent, and would circle forever.
 * So the replacement extends the empty class that this returns, whose prototype only a climber can
 * reach. Each time that it is asked for its class, the next answer of the original's is the old one.
 */
export function redirectOriginal(original: Class, replacement: () => Class): Class {
  const between = class extends (original as new () => object) {};
  Object.defineProperty(between, 'name', { value: original.name });
  let climbers = 0;

  answerConstructor(between, () => {
    // A climber that stops here must not change the answer for long.
    if (climbers++ === 0) void Promise.resolve().then(() => (climbers = 0));
    return between;
  });
  answerConstructor(original, () => {
    if (climbers === 0) return replacement();
    climbers--;
    return original;
  });
  return between;
}

/**
 * Repeats the original's accessors, and what decorators assigned to its prototype, on the
 * replacement's. Vendure's `@Calculated()` looks for both on an object's direct prototype only.
 */
export function repeatOwnProperties(original: Class, replacement: Class): void {
  const prototype = replacement.prototype as object;
  const own = Object.getOwnPropertyDescriptors(original.prototype as object);
  for (const [name, descriptor] of Object.entries(own)) {
    const isWanted = 'get' in descriptor || descriptor.enumerable;
    if (isWanted && !Object.hasOwn(prototype, name)) {
      Object.defineProperty(prototype, name, descriptor);
    }
  }
}

/** Instances that were made before the replacement, as by a static field, keep their own class. */
function answerConstructor(owner: Class, answer: () => Class): void {
  const prototype = owner.prototype as object;
  Object.defineProperty(prototype, 'constructor', {
    configurable: true,
    get(this: object): Class {
      return this === prototype ? answer() : owner;
    },
    set(this: object, value: unknown): void {
      Object.defineProperty(this, 'constructor', { value, writable: true, configurable: true });
    },
  });
}
