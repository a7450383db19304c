import { assertNoProblems, notReactiveError, type Member, type Path } from '../members';
import { adopt } from '../objects/field-accessors';
import { classOf } from '../objects/shape';
import { stateOf, type Cache } from '../objects/state';
import { tracking } from '../signals/atom';
import { isObject, type Class } from '../values';

const staticCaches = new WeakMap<object, (Cache | undefined)[]>();

/** The caches of an instance or, for static members, of a class. Untracked objects have none. */
export function cachesOf(holder: object): (Cache | undefined)[] | undefined {
  if (typeof holder !== 'function') return stateOf(holder)?.caches;
  let caches = staticCaches.get(holder);
  if (!caches) {
    assertNoProblems(holder);
    staticCaches.set(holder, (caches = []));
  }
  return caches;
}

/** Undefined where the member must simply run. */
export function cachesFor(holder: object, member: Member): (Cache | undefined)[] | undefined {
  if (!member.isReactive && !member.isStatic) throw notReactiveError(member.owner, member.name);
  // A stored getter has to give what it gives in the database, and to show all that it reads.
  return tracking.current?.guard && !member.isStatic ? undefined : cachesOf(holder);
}

export function classOfHolder(holder: object): Class {
  return typeof holder === 'function' ? holder : classOf(holder);
}

/** A subclass without `@Reactive` defines its fields after tracking was installed. */
export function trackSubclassFields(holder: object): void {
  const state = typeof holder === 'function' ? undefined : stateOf(holder);
  if (!state || state.shape.reactiveBase === state.shape.target) return;
  for (const key of Object.keys(holder)) adopt(state, state.shape.field(key));
}

/** Reads the paths of a `dependsOn`, so that the running computation depends on them. */
export function observePaths(holder: object, paths: readonly Path[]): void {
  for (const path of paths) observePath(holder, path, 0);
}

function observePath(value: unknown, path: Path, depth: number): void {
  if (Array.isArray(value)) {
    for (const item of value) observePath(item, path, depth);
  } else if (depth < path.length && (isObject(value) || typeof value === 'function')) {
    observePath(Reflect.get(value, path[depth]), path, depth + 1);
  }
}
