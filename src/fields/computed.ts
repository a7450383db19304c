import type { ColumnOptions } from 'typeorm';
import { cachedAccessor } from '../reactive/caches/cached-getter';
import { declareMember } from '../reactive/members';
import type { ChangesAt } from '../reactive/stored/change-time';
import { prototypeAccessorOf } from '../reactive/stored/prototype-accessor';
import { findDescriptor } from '../reactive/values';
import { DecoratedMember } from './decorated-member';
import type { PathProblem, Unless } from './paths';
import { registerStored } from './registry';

/**
 * The options of a getter that is cached in memory.
 *
 * @example
 * const options: CachedOptions = { ttl: 60_000, json: true };
 */
export interface CachedOptions<P extends string = string> {
  /** Milliseconds after which the value, and what depends on it, is computed again. */
  readonly ttl?: number;
  /** Adds the value to the object's JSON form. */
  readonly json?: boolean;
  /** What an async getter reads after its first `await`, where tracking can't see it. */
  readonly dependsOn?: readonly P[];
  readonly store?: undefined;
}

/**
 * The options of a getter that is kept in a column.
 *
 * @example
 * const options: StoredOptions = { dependsOn: ['quantity', 'price'], store: decimal(14, 2) };
 */
export interface StoredOptions<P extends string = string> {
  /** All the columns that the getter reads, on the row or along relations. */
  readonly dependsOn: readonly P[];
  /** The column. It must have a `type`. */
  readonly store: ColumnOptions;
  /** Raise it when the formula changes, to have existing rows recomputed. */
  readonly version?: number | string;
  /**
   * Lets the getter read the clock. It returns when the value next changes, and reads only
   * `dependsOn`. Null or a past time means never.
   */
  readonly changesAt?: ChangesAt;
}

type AsyncProblem<V> = 0 extends 1 & V
  ? never
  : V extends PromiseLike<unknown>
    ? 'A stored getter must be synchronous. Return the value itself, or remove `store`.'
    : never;

/**
 * Makes a getter lazy and cached: it runs on the first read, and again only once something that it
 * read has changed. With `store`, it is also a column that the database keeps up to date. A setter
 * beside the getter makes the field writable.
 *
 * @example
 * \@Computed({ dependsOn: ['quantity', 'unitPrice'], store: decimal(14, 2) })
 * get amount(): Decimal {
 *   return this.unitPrice.times(this.quantity);
 * }
 *
 * \@Computed()
 * get isLarge(): boolean {
 *   return this.amount.gte(1000);
 * }
 */
export function Computed<const P extends string = never>(
  options: StoredOptions<P>,
): <T extends object, V>(
  target: Unless<PathProblem<T, P> | AsyncProblem<V>, T>,
  property: string,
  descriptor: TypedPropertyDescriptor<V>,
) => void;
export function Computed<const P extends string = never>(
  options?: CachedOptions<P>,
): <T extends object>(
  target: Unless<PathProblem<T, P>, T>,
  property: string,
  descriptor: PropertyDescriptor,
) => void;
export function Computed(options: CachedOptions | StoredOptions = {}): unknown {
  return (target: object, name: string, given?: Accessor): PropertyDescriptor | undefined => {
    const decorated = new DecoratedMember('@Computed()', target, name);
    // A caller by hand finds no descriptor on a class that only inherits the getter, as a @Reactive one does.
    const accessor = given ?? (options.store && findDescriptor(target, name));
    decorated.require(
      accessor?.get !== undefined,
      `is not a getter. Put @Computed on "get ${name}()", which must be synchronous if it is stored. For a method, use @Memo.`,
    );
    if (options.store !== undefined) return declareStored(decorated, options, accessor ?? {});
    return accessor?.get && declareCached(decorated, options, accessor);
  };
}

interface Accessor {
  get?: () => unknown;
  set?: (value: unknown) => void;
}

export function declareCached(
  decorated: DecoratedMember,
  options: CachedOptions,
  { get, set }: Accessor,
): PropertyDescriptor {
  const { ttl, json } = options;
  decorated.require(!('version' in options), 'has a "version" but no "store". Add its column.');
  decorated.require(
    !('changesAt' in options),
    'has "changesAt" but no "store". Add its column, or use "ttl".',
  );
  decorated.requireKnown(options, ['ttl', 'json', 'dependsOn', 'store']);
  decorated.requireTtl(ttl);
  const dependsOn = decorated.paths(options.dependsOn);
  const member = declareMember({
    ...decorated,
    kind: 'cached',
    dependsOn,
    setter: set,
    ttl,
    json,
  });
  return cachedAccessor(member, get as () => unknown);
}

function declareStored(
  decorated: DecoratedMember,
  options: StoredOptions,
  { get, set }: Accessor,
): PropertyDescriptor | undefined {
  const { owner, name } = decorated;
  const { store, version, changesAt } = options;
  decorated.require(
    options.dependsOn !== undefined,
    `is stored, so it needs "dependsOn". List the columns that its getter reads, as in dependsOn: ['quantity', 'product.price'].`,
  );
  decorated.require(
    !('ttl' in options),
    `is stored, so it can't expire. Remove "ttl". To follow the clock, give it "changesAt".`,
  );
  decorated.require(
    changesAt === undefined || typeof changesAt === 'function',
    'has an invalid "changesAt". Give a function, such as (entry: Entry) => entry.dueAt.',
  );
  decorated.requireKnown(options, ['dependsOn', 'store', 'version', 'changesAt', 'json']);
  decorated.requireColumn(store);
  const paths = decorated.paths(options.dependsOn);
  const dependsOn = paths.map((path) => path.join('.'));
  const member = declareMember({
    ...decorated,
    kind: 'stored',
    dependsOn: paths,
    setter: set,
    changesAt,
  });
  registerStored(owner, {
    kind: 'getter',
    property: name,
    store: { ...store },
    dependsOn,
    version,
    changesAt,
  });
  if (!get) return undefined;

  const accessor = prototypeAccessorOf(member, get);
  // When the decorator is called by hand, on a class from a package, nobody applies its result.
  if (!decorated.isStatic) Object.defineProperty(owner.prototype, name, accessor);
  return accessor;
}
