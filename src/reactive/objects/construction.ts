import type { Class } from '../values';

export const construction = {
  /** How many constructors of `@Reactive` classes are running. Their objects aren't tracked yet. */
  depth: 0,
  /** How many have been called so far. */
  count: 0,
  /** The class of which `createBare` is making an instance. */
  bareClass: undefined as Class | undefined,
};

const barePrototypes = new WeakSet<object>();

/** A subclass for the engine's "bare" instances, which have no tracking, validation or caches. */
export function bareSubclassOf<T extends object>(Base: new () => T): new () => T {
  const Bare = class extends (Base as new () => object) {};
  Object.defineProperty(Bare, 'name', { value: Base.name });
  barePrototypes.add(Bare.prototype);
  return Bare as new () => T;
}

export function isBare(object: object): boolean {
  return barePrototypes.has(Reflect.getPrototypeOf(object) as object);
}

export function createBare<T>(Class: new () => T): T {
  const outer = construction.bareClass;
  construction.bareClass = Class;
  try {
    return new Class();
  } finally {
    construction.bareClass = outer;
  }
}
