import { DefinitionError } from '../../errors';
import { Atom } from '../signals/atom';
import type { Counters } from '../signals/cached-value';
import { runTracked, type TrackedRun } from '../signals/run-tracked';
import { isPromise } from '../values';
import { countersOf } from './counters';
import { classOfOwner, observePaths } from './cache-owner';
import type { Memoised, MethodCache } from './memo-table';
import { RecentlyUsed } from './recently-used';

/**
 * A store that several objects or processes share. A Keyv instance is one.
 *
 * @example
 * const cache: SharedCache = new Keyv(new KeyvRedis(process.env.REDIS_URL));
 */
export interface SharedCache {
  /** Resolves to undefined when there is no entry. */
  get(key: string): unknown;
  /** `ttl` is in milliseconds. */
  set(key: string, value: unknown, ttl?: number): unknown;
  delete(key: string): unknown;
}

/** What one object knows of an entry. The value itself is only in the store. */
interface Entry {
  lookup?: Promise<unknown>;
  inputs: TrackedRun<unknown>[];
  /**
   * The latest write or deletion in the store. Each waits for the one before, to keep the order.
   */
  written?: Promise<unknown>;
}

/** The results of one async method, kept in a shared store. */
export class SharedTable implements MethodCache {
  private readonly entries: RecentlyUsed<string, Entry>;
  private readonly drops = new Atom();
  private readonly label: string;
  private readonly counters: Counters;

  constructor(
    private readonly owner: object,
    private readonly memoised: Memoised,
    private readonly store: SharedCache,
  ) {
    const target = classOfOwner(owner);
    this.entries = new RecentlyUsed(memoised.max);
    this.label = `${target.name}.${memoised.member.name}`;
    this.counters = countersOf(target, memoised.member.name);
  }

  call(args: unknown[]): Promise<unknown> {
    this.drops.observe();
    const key = this.keyOf(args);
    const entry = this.entryOf(key);
    const removal = isStale(entry.inputs) ? this.remove(key, entry) : undefined;
    if (entry.lookup) {
      this.counters.hits++;
      return entry.lookup;
    }
    if (entry.inputs.length === 0) {
      const { dependsOn } = this.memoised.member;
      entry.inputs.push(runTracked(this.label, () => observePaths(this.owner, dependsOn)));
    }
    const lookup = this.lookUp(key, entry, args, removal).finally(() => {
      if (entry.lookup === lookup) entry.lookup = undefined;
    });
    return (entry.lookup = lookup);
  }

  async drop(args?: readonly unknown[]): Promise<void> {
    this.drops.notify();
    const keys = args ? [this.keyOf(args)] : [...this.entries.entries.keys()];
    await Promise.all(keys.map((key) => this.remove(key, this.entryOf(key))));
  }

  private async lookUp(
    key: string,
    entry: Entry,
    args: unknown[],
    removal: Promise<unknown> | undefined,
  ): Promise<unknown> {
    const { inputs } = entry;
    await (removal ?? entry.written);
    const found: unknown = await this.store.get(key);
    if (found !== undefined) {
      this.counters.hits++;
      return found;
    }
    this.counters.misses++;
    const run = runTracked(this.label, () => this.memoised.method.apply(this.owner, args));
    inputs[1] = run;
    if (!isPromise(run.result)) {
      throw new DefinitionError(`${this.label} has a shared cache, so it must be an async method.`);
    }
    const value = await run.result;
    if (entry.inputs === inputs && !isStale(inputs) && this.keyOf(args) === key) {
      await this.write(entry, () => this.store.set(key, value, this.memoised.member.ttl));
    }
    return value;
  }

  private remove(key: string, entry: Entry): Promise<unknown> {
    entry.lookup = undefined;
    entry.inputs = [];
    return this.write(entry, () => this.store.delete(key));
  }

  private write(entry: Entry, run: () => unknown): Promise<unknown> {
    const write = Promise.resolve(entry.written).then(run);
    entry.written = write.catch(() => undefined);
    return write;
  }

  private entryOf(key: string): Entry {
    return this.entries.use(key, () => ({ inputs: [] }));
  }

  private keyOf(args: readonly unknown[]): string {
    const key = this.memoised.key?.call(this.owner, ...args);
    if (typeof key === 'string' || typeof key === 'number') return `${this.label}:${key}`;
    throw new DefinitionError(
      `${this.label} has a shared cache, so its "key" must return a string or a number, not ${typeof key}.`,
    );
  }
}

function isStale(inputs: readonly TrackedRun<unknown>[]): boolean {
  return inputs.some((input) => input.isStale());
}
