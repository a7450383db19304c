import type { Member } from '../members';
import type { Cache } from '../objects/state';
import { Atom } from '../signals/atom';
import { Cell } from '../signals/cell';
import { argumentKey } from './argument-key';
import { countersOf } from './counters';
import { classOfHolder, observePaths } from './holder';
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
  private readonly cells: RecentlyUsed<unknown, { cell: Cell; args: unknown[] }>;
  /** Reaches the callers of results that were evicted since. */
  private readonly drops = new Atom();

  constructor(
    private readonly holder: object,
    private readonly memoised: Memoised,
  ) {
    this.cells = new RecentlyUsed(memoised.max);
  }

  call(args: unknown[]): unknown {
    this.drops.observe();
    const entry = this.cells.use(this.keyOf(args), () => this.createEntry(args));
    // The caller may have changed its earlier arguments since.
    entry.args = args;
    return entry.cell.read();
  }

  drop(args?: readonly unknown[]): void {
    if (args) this.cells.entries.delete(this.keyOf(args));
    else this.cells.entries.clear();
    this.drops.notify();
  }

  private keyOf(args: readonly unknown[]): unknown {
    const { key } = this.memoised;
    return argumentKey(key ? [key.call(this.holder, ...args)] : args);
  }

  private createEntry(args: unknown[]): { cell: Cell; args: unknown[] } {
    const { holder } = this;
    const { member, method } = this.memoised;
    const target = classOfHolder(holder);
    const compute = (): unknown => {
      observePaths(holder, member.dependsOn);
      return method.apply(holder, entry.args);
    };
    const label = `${target.name}.${member.name}`;
    const cell: Cell = new Cell(label, compute, countersOf(target, member.name), member.ttl);
    const entry = { cell, args };
    return entry;
  }
}
