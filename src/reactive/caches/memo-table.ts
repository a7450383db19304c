import type { Member } from '../members';
import type { Cache } from '../objects/state';
import { Atom } from '../signals/atom';
import { CachedValue } from '../signals/cached-value';
import { argumentKey } from './argument-key';
import { countersOf } from './counters';
import { classOfOwner, observePaths } from './cache-owner';
import { RecentlyUsed } from './recently-used';

/** A method under `@Memo`. */
export interface Memoised {
  readonly member: Member;
  readonly method: (this: object, ...args: unknown[]) => unknown;
  readonly max: number;
  readonly key: ((this: object, ...args: unknown[]) => unknown) | undefined;
}

export interface MethodCache extends Cache {
  call(args: unknown[]): unknown;
}

/** The cached results of one method of one object. */
export class MemoTable implements MethodCache {
  private readonly results: RecentlyUsed<unknown, { cached: CachedValue; args: unknown[] }>;
  /** Every caller depends on this, so that `drop` also reaches those whose entry was evicted. */
  private readonly drops = new Atom();

  constructor(
    private readonly owner: object,
    private readonly memoised: Memoised,
  ) {
    this.results = new RecentlyUsed(memoised.max);
  }

  call(args: unknown[]): unknown {
    this.drops.observe();
    const entry = this.results.use(this.keyOf(args), () => this.createEntry(args));
    // The caller may have mutated the objects that it passed before, so recompute from these.
    entry.args = args;
    return entry.cached.read();
  }

  drop(args?: readonly unknown[]): void {
    if (args) this.results.entries.delete(this.keyOf(args));
    else this.results.entries.clear();
    this.drops.notify();
  }

  private keyOf(args: readonly unknown[]): unknown {
    const { key } = this.memoised;
    return argumentKey(key ? [key.call(this.owner, ...args)] : args);
  }

  private createEntry(args: unknown[]): { cached: CachedValue; args: unknown[] } {
    const { owner } = this;
    const { member, method } = this.memoised;
    const target = classOfOwner(owner);
    const compute = (): unknown => {
      observePaths(owner, member.dependsOn);
      return method.apply(owner, entry.args);
    };
    const label = `${target.name}.${member.name}`;
    const cached: CachedValue = new CachedValue(
      label,
      compute,
      countersOf(target, member.name),
      member.ttl,
    );
    const entry = { cached, args };
    return entry;
  }
}
