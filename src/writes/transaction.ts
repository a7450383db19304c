import type { TransactionMode } from '../dialects/dialect';
import type { Tenant } from '../dialects/tenants';
import { TransactionError } from '../errors';
import { ChangeLog } from './changes';
import type { SavedEntities } from './refresh-objects';

/**
 * Who began a transaction: the `library` for one write, `typeorm` in `startTransaction`, the
 * application with a `statement` such as BEGIN, or the application on the `driver`'s own client.
 */
export type Origin = 'library' | 'typeorm' | 'statement' | 'driver';

interface PendingRefresh {
  readonly save: SavedEntities;
  /** How many passes had run when the save began. */
  readonly passesBefore: number;
}

/** What to go back to when the database rolls back to the savepoint of this name. */
interface Checkpoint {
  readonly name: string;
  readonly changeCount: number;
  readonly undoCount: number;
  readonly pendingRefreshes: readonly PendingRefresh[];
  readonly hasCaughtUp: boolean;
}

/** What an open transaction has done outside the database, and what it still has to do. */
export class Transaction {
  readonly changes = new ChangeLog();
  #hasAnyWrite = false;
  #hasTrackedWrite = false;
  #hasCaughtUp = false;
  #hasEntries = false;
  #isReadyToCommit = false;
  #passes = 0;
  #deferrals = 0;
  #tenant: Tenant | undefined;
  #pendingRefreshes: PendingRefresh[] = [];
  #failure: { readonly cause: unknown } | undefined;
  #catchesUpAfterRollback = false;
  readonly #backlogs = new Map<string, Tenant | undefined>();
  readonly #undoLog: (() => void)[] = [];
  readonly #checkpoints: Checkpoint[] = [];

  /**
   * @param isAwaited It runs inside the callback of a transaction that holds row locks on another
   * connection. Those locks can't be freed before this one ends.
   * @param firstSavepoint On SQLite, the savepoint that began it.
   */
  constructor(
    readonly mode: TransactionMode,
    readonly origin: Origin,
    readonly isAwaited: boolean,
    private readonly firstSavepoint?: string,
  ) {}

  /** It has sent a write of any kind, even under eventual consistency. */
  get hasAnyWrite(): boolean {
    return this.#hasAnyWrite;
  }

  /** It has made a write whose stored fields it must compute itself. */
  get hasTrackedWrite(): boolean {
    return this.#hasTrackedWrite;
  }

  /** Other programs' entries are out of the way, so the journal's are this transaction's own. */
  get hasCaughtUp(): boolean {
    return this.#hasCaughtUp;
  }

  /** The journal may hold entries of its own that haven't been worked off. */
  get hasEntries(): boolean {
    return this.#hasEntries;
  }

  /** Everything is computed and validated, and no statement has been sent since. */
  get isReadyToCommit(): boolean {
    return this.#isReadyToCommit;
  }

  get passes(): number {
    return this.#passes;
  }

  /** The tenant whose fields it computed last. */
  get tenant(): Tenant | undefined {
    return this.#tenant;
  }

  get hasFailed(): boolean {
    return this.#failure !== undefined;
  }

  /** Whether each write is followed by its recomputation. It isn't inside `deferred`, for one. */
  get recomputesAtOnce(): boolean {
    return this.mode === 'write' && this.#deferrals === 0;
  }

  async deferring<T>(work: () => Promise<T>): Promise<T> {
    this.#deferrals++;
    try {
      return await work();
    } finally {
      this.#deferrals--;
    }
  }

  noteStatement(isWrite: boolean): void {
    this.#isReadyToCommit = false;
    this.#hasAnyWrite ||= isWrite;
  }

  /** @param isUnrelated It should make no entries, and a trigger will say so if it does. */
  noteWrite(isUnrelated = false): void {
    if (this.mode !== 'write') return;
    this.#hasTrackedWrite = this.#hasCaughtUp = true;
    this.#hasEntries ||= !isUnrelated;
  }

  /** Something other than a write may have made entries, such as a schema change. */
  noteEntries(): void {
    this.#hasEntries = true;
  }

  noteComputingIn(tenant: Tenant | undefined): void {
    this.#tenant = tenant;
  }

  noteRecomputed(passes: number): void {
    this.#passes += passes;
    this.#hasEntries = false;
  }

  noteReadyToCommit(): void {
    this.#isReadyToCommit = true;
  }

  /** The entities get their values with the next recomputation. Under eventual consistency they get none. */
  refreshLater(save: SavedEntities, passesBefore = 0): void {
    if (this.mode === 'write') this.#pendingRefreshes.push({ save, passesBefore });
  }

  /** The saves that wait for their values, and how many passes have run since the first began. */
  takePendingRefreshes(): { saves: SavedEntities[]; passes: number } {
    const pending = this.#pendingRefreshes.splice(0);
    const passes = this.#passes - (pending.at(0)?.passesBefore ?? 0);
    return { saves: pending.map(({ save }) => save), passes };
  }

  /** Asks for a catch-up in this tenant's journal once the transaction has committed. */
  leaveBacklog(tenant: Tenant | undefined, { evenAfterRollback = false } = {}): void {
    this.#backlogs.set(JSON.stringify(tenant ?? null), tenant);
    this.#catchesUpAfterRollback ||= evenAfterRollback;
  }

  backlogsAfter(outcome: 'commit' | 'rollback'): (Tenant | undefined)[] {
    return outcome === 'commit' || this.#catchesUpAfterRollback ? [...this.#backlogs.values()] : [];
  }

  /** From now on only a rollback is accepted, whole or to a savepoint. */
  fail(cause: unknown): void {
    this.#failure ??= { cause };
    this.#isReadyToCommit = false;
  }

  assertUsable(): void {
    if (!this.#failure) return;
    const { cause } = this.#failure;
    throw new TransactionError(
      `This transaction can only be rolled back, after an earlier failure: ${String(cause)}`,
      { cause },
    );
  }

  /** @param undo Takes a new value back from an entity in memory. */
  onRollback(undo: () => void): void {
    this.#undoLog.push(undo);
  }

  noteRollback(): void {
    this.#undoTo(0);
  }

  noteSavepoint(name: string): void {
    this.#checkpoints.push({
      name,
      changeCount: this.changes.length,
      undoCount: this.#undoLog.length,
      pendingRefreshes: [...this.#pendingRefreshes],
      hasCaughtUp: this.#hasCaughtUp,
    });
  }

  noteRelease(name: string): void {
    const index = this.#indexOf(name);
    if (index >= 0) this.#checkpoints.length = index;
  }

  noteRollbackTo(name: string): void {
    const index = this.#indexOf(name);
    this.#failure = undefined;
    if (index < 0) return;
    const checkpoint = this.#checkpoints[index];
    this.#checkpoints.length = index + 1;
    this.changes.truncate(checkpoint.changeCount);
    this.#undoTo(checkpoint.undoCount);
    this.#pendingRefreshes = [...checkpoint.pendingRefreshes];
    this.#hasCaughtUp = checkpoint.hasCaughtUp;
    // The entries that were worked off since the savepoint are back in the journal.
    this.#hasEntries = this.#hasTrackedWrite && this.#hasCaughtUp;
  }

  isCommittedByRelease(name: string): boolean {
    return name === this.firstSavepoint && this.#indexOf(name) === 0;
  }

  #indexOf(name: string): number {
    return this.#checkpoints.findLastIndex((checkpoint) => checkpoint.name === name);
  }

  #undoTo(length: number): void {
    while (this.#undoLog.length > length) this.#undoLog.pop()!();
  }
}
