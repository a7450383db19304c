import { DefinitionError } from '../errors';
import { createCachedValue } from './caches/cached-getter';
import { countersOf } from './caches/counters';
import { cachesOf, classOfOwner } from './caches/cache-owner';
import { createTable } from './caches/memoised-method';
import { isStored, membersOf, notReactiveError, type Member } from './members';
import { touch } from './objects/edits';
import { stateOf } from './objects/state';
import type { CachedValue } from './signals/cached-value';
import type { Class } from './values';

type Method = (...args: never[]) => unknown;
type ArgumentsOf<M> = M extends Method ? Parameters<M> : never;
type Dropped<M> = M extends (...args: never[]) => Promise<unknown> ? Promise<void> | void : void;

/**
 * Drops cached values and lifts overrides: all of an object's, or those of one member. Given a
 * method's arguments, it drops just that entry, and the next call recomputes it. Given an ordinary
 * field, it reports a change made inside the value. For static members, pass the class.
 *
 * Await the result to know that a shared `cache` has deleted its entries.
 *
 * @example
 * invalidate(order, 'total');
 * invalidate(catalogue, 'priceOf', ['SKU-1']);
 * order.options.giftWrap = true; // inside a JSON column
 * invalidate(order, 'options');
 */
export function invalidate(object: object): void;
export function invalidate<T extends object, K extends keyof T & string>(
  object: T,
  field: K | undefined,
  args?: ArgumentsOf<T[K]>,
): Dropped<T[K]>;
export function invalidate(object: object, field?: string, args?: unknown[]): Promise<void> | void {
  const caches = cachesOf(object);
  const state = typeof object === 'function' ? undefined : stateOf(object);
  if (field === undefined) {
    for (const cache of caches ?? []) void cache?.drop();
    for (const atom of state?.atoms ?? []) atom?.notify();
    return;
  }
  const members = membersNamed(object, field);
  if (members.length === 0) {
    if (!(field in object) && !state?.shape.properties.has(field))
      throw unknownField(object, field);
    if (state) touch(state, state.shape.property(field));
    return;
  }
  if (!caches) return;
  // A shared store may hold an entry that this object has never asked for.
  for (const member of members) {
    if (member.kind === 'method') caches[member.index] ??= createTable(object, member);
  }
  const deletions = members.flatMap((member) => caches[member.index]?.drop(args) ?? []);
  if (deletions.length > 0) return Promise.all(deletions).then(() => undefined);
}

/**
 * Pins a cached getter to a value, until `invalidate` lifts it. What reads the getter follows.
 * A stored field can't be pinned, since it must agree with its column.
 *
 * @example
 * override(cylinder, 'volume', 10);
 * cylinder.mass; // 10 × density
 * invalidate(cylinder, 'volume');
 */
export function override<T extends object, K extends keyof T & string>(
  object: T,
  field: K,
  value: T[K],
): void {
  const members = membersNamed(object, field);
  const member = members.at(-1);
  const target = classOfOwner(object);
  if (member?.kind !== 'cached' || members.some(isStored)) {
    const reason = members.some(isStored)
      ? 'it is stored, and must agree with its column. Change its inputs instead'
      : 'it is not a cached getter. Only getters under @Computed() or @Memo() can be';
    throw new DefinitionError(`${target.name}.${field} can't be overridden: ${reason}.`);
  }
  const caches = cachesOf(object);
  if (!caches) throw notReactiveError(target, field);
  ((caches[member.index] ??= createCachedValue(object, member)) as CachedValue).pin(value);
}

/**
 * How often the cache of one member answered, and how often the member had to run.
 *
 * @example
 * const { hits, misses }: CacheStats = cacheStats(Cylinder).volume;
 */
export interface CacheStats {
  readonly hits: number;
  readonly misses: number;
}

/**
 * The hits and misses so far, by member, over all instances of exactly this class.
 *
 * @example
 * cacheStats(Cylinder); // { volume: { hits: 3, misses: 1 }, mass: { hits: 0, misses: 2 } }
 */
export function cacheStats(target: Class): Record<string, CacheStats> {
  const cached = membersOf(target).filter((member) => member.kind !== 'rollup');
  return Object.fromEntries(cached.map(({ name }) => [name, { ...countersOf(target, name) }]));
}

/** Includes the members that a subclass overrides, because `super` still reaches their caches. */
function membersNamed(owner: object, name: string): Member[] {
  const isStatic = typeof owner === 'function';
  return membersOf(classOfOwner(owner)).filter(
    (member) => member.name === name && member.isStatic === isStatic,
  );
}

function unknownField(owner: object, field: string): DefinitionError {
  const { name } = classOfOwner(owner);
  return new DefinitionError(`${name}.${field} doesn't exist. Pass the name of one of its fields.`);
}
