import { assertNoProblems, notReactiveError, type Member, type Path } from '../members';
import { convertToAccessor } from '../objects/property-accessors';
import { classOf } from '../objects/shape';
import { stateOf, type Cache } from '../objects/state';
import { tracking } from '../signals/atom';
import { isObject, type Class } from '../values';

const staticCaches = new WeakMap<object, (Cache | undefined)[]>();

/**
 * Returns the caches of their owner, which is an instance or, for static members, a class. An
 * untracked object has none.
 */
export function cachesOf(owner: object): (Cache | undefined)[] | undefined {
  if (typeof owner !== 'function') return stateOf(owner)?.caches;
  let caches = staticCaches.get(owner);
  if (!caches) {
    assertNoProblems(owner);
    staticCaches.set(owner, (caches = []));
  }
  return caches;
}

/** Returns the caches for a call of `member`, or undefined if the call must bypass them. */
export function cachesFor(owner: object, member: Member): (Cache | undefined)[] | undefined {
  if (!member.isReactive && !member.isStatic) throw notReactiveError(member.owner, member.name);
  // While a stored getter runs, the members that it calls aren't cached. An override would make its
  // result differ from the database's, and a cache hit would hide reads from the `dependsOn` check.
  return tracking.current?.guard && !member.isStatic ? undefined : cachesOf(owner);
}

export function classOfOwner(owner: object): Class {
  return typeof owner === 'function' ? owner : classOf(owner);
}

/**
 * Tracks the fields that a subclass without `@Reactive` adds. They are still plain data properties,
 * because the subclass defines them after the base class's constructor has installed tracking.
 */
export function trackSubclassFields(owner: object): void {
  const state = typeof owner === 'function' ? undefined : stateOf(owner);
  if (!state || state.shape.reactiveBase === state.shape.target) return;
  for (const key of Object.keys(owner)) convertToAccessor(state, state.shape.property(key));
}

/** Reads the paths of a `dependsOn`, so that the running computation depends on them. */
export function observePaths(owner: object, paths: readonly Path[]): void {
  for (const path of paths) observePath(owner, path, 0);
}

function observePath(value: unknown, path: Path, depth: number): void {
  if (Array.isArray(value)) {
    for (const item of value) observePath(item, path, depth);
  } else if (depth < path.length && (isObject(value) || typeof value === 'function')) {
    observePath(Reflect.get(value, path[depth]), path, depth + 1);
  }
}
