import { assertNoProblems, notReactiveError, type Member, type Path } from '../members';
import { convertToAccessor } from '../objects/property-accessors';
import { classOf } from '../objects/shape';
import { stateOf, type Cache } from '../objects/state';
import { tracking } from '../signals/atom';
import { isObject, type Class } from '../values';

const staticCaches = new WeakMap<object, (Cache | undefined)[]>();

/** The caches of an instance or, for static members, of a class. Untracked objects have none. */
export function cachesOf(owner: object): (Cache | undefined)[] | undefined {
  if (typeof owner !== 'function') return stateOf(owner)?.caches;
  let caches = staticCaches.get(owner);
  if (!caches) {
    assertNoProblems(owner);
    staticCaches.set(owner, (caches = []));
  }
  return caches;
}

/** Undefined where the member must simply run. */
export function cachesFor(owner: object, member: Member): (Cache | undefined)[] | undefined {
  if (!member.isReactive && !member.isStatic) throw notReactiveError(member.owner, member.name);
  // A stored getter has to give what it gives in the database, and to show all that it reads.
  return tracking.current?.guard && !member.isStatic ? undefined : cachesOf(owner);
}

export function classOfOwner(owner: object): Class {
  return typeof owner === 'function' ? owner : classOf(owner);
}

/** A subclass without `@Reactive` defines its fields after tracking was installed. */
export function trackSubclassFields(owner: object): void {
  const state = typeof owner === 'function' ? undefined : stateOf(owner);
  if (!state || state.shape.reactiveBase === state.shape.target) return;
  for (const key of Object.keys(owner)) convertToAccessor(state, state.shape.field(key));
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
