import type { Memoised } from '../reactive/caches/memo-table';
import { memoisedMethod } from '../reactive/caches/memoised-method';
import type { SharedCache } from '../reactive/caches/shared-table';
import { declareMember } from '../reactive/members';
import { declareCached } from './computed';
import { DecoratedMember } from './decorated-member';
import type { PathProblem, Unless } from './paths';

const DEFAULT_MAX = 1000;

/**
 * The options of a cached method.
 *
 * @example
 * const options: MemoOptions = { ttl: 60_000, max: 100, key: (user: User) => user.id };
 */
export interface MemoOptions<P extends string = string> {
  /** Milliseconds after which an entry is computed again. */
  readonly ttl?: number;
  /** How many entries an object keeps; 1000 by default. The least recently used goes first. */
  readonly max?: number;
  /** Gives the entry's key, in place of the arguments. It is called like the method. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- the method isn't known here
  readonly key?: (this: any, ...args: any[]) => unknown;
  /** Keeps the results of an async method in a store that others share. It needs `key`. */
  readonly cache?: SharedCache;
  /** What an async method reads after its first `await`, where tracking can't see it. */
  readonly dependsOn?: readonly P[];
}

/**
 * Caches a method by its arguments: per instance or, if it is static, per class. As with
 * `@Computed`, an entry lasts until something that it read changes. Getters can take it too.
 *
 * @example
 * \@Memo({ max: 50 })
 * costIn(year: number): number {
 *   return this.lines.filter((line) => line.year === year).length * this.rate;
 * }
 */
export function Memo<const P extends string = never>(
  options?: MemoOptions<P>,
): <T extends object>(
  target: Unless<PathProblem<T, P>, T>,
  property: string,
  descriptor: PropertyDescriptor,
) => void;
export function Memo(options: MemoOptions = {}): unknown {
  return (target: object, name: string, found?: PropertyDescriptor): PropertyDescriptor | void => {
    const decorated = new DecoratedMember('@Memo()', target, name);
    if (found?.get) return declareCached(decorated, options, found);

    const { ttl, max = DEFAULT_MAX, key, cache } = options;
    const isMethod = typeof found?.value === 'function';
    decorated.require(isMethod, 'is a field. Put @Memo on a method or a getter.');
    decorated.requireKnown(options, ['ttl', 'max', 'key', 'cache', 'dependsOn']);
    decorated.requireTtl(ttl);
    decorated.require(max >= 1, 'has an invalid "max". Give the number of entries, 1 or more.');
    decorated.require(
      key === undefined ? cache === undefined : typeof key === 'function',
      'needs a function as its "key", which names each entry: key: (id) => String(id).',
    );
    if (!isMethod) return;

    const dependsOn = decorated.paths(options.dependsOn);
    const member = declareMember({ ...decorated, kind: 'method', dependsOn, ttl });
    const method = found.value as Memoised['method'];
    return { ...found, value: memoisedMethod({ member, method, max, key }, cache) };
  };
}
