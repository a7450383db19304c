import type { TransactionMode } from '../dialects/dialect';
import type { Tenant } from '../dialects/tenants';
import { TransactionError } from '../errors';
import type { RecordedChange } from './changes';
import type { Save } from './save';

interface Savepoint {
  readonly name: string;
  readonly changes: number;
  readonly undos: number;
  readonly unfreshened: readonly Save[];
  readonly caughtUp: boolean;
}

/** What an open transaction has done outside the database, and what it still owes. */
export class Transaction {
  /** Its journal may hold entries that haven't been worked off. */
  dirty = false;
  wrote = false;
  /** Other programs' entries have been worked off, so the rest are this transaction's. */
  caughtUp = false;
  /** The tenants whose journals have work for a later transaction. */
  readonly backlogs = new Map<string, Tenant | undefined>();
  /** The tenant whose fields it computed last. */
  tenant: Tenant | undefined;
  /** Even a rollback owes that work, as when a write inside it on another connection left it. */
  owesCatchUp = false;
  /** How many `deferred` blocks are open. */
  deferrals = 0;
  /** How many passes have run. */
  passes = 0;
  /** The name of the savepoint that began it, whose release commits it. */
  begunBy: string | undefined;
  readonly changes: RecordedChange[] = [];
  /** Saves whose entities are waiting for their new values. */
  unfreshened: Save[] = [];
  private readonly undos: (() => void)[] = [];
  private readonly savepoints: Savepoint[] = [];
  private failure: { readonly cause: unknown; readonly final: boolean } | undefined;

  /**
   * @param foreign TypeORM didn't begin it, and was only told of it.
   * @param awaited It runs within another transaction's callback, so that one's locks won't be freed.
   */
  constructor(
    readonly mode: TransactionMode,
    readonly foreign: boolean,
    readonly awaited: boolean,
  ) {}

  /** A write in it isn't followed by its recomputation. */
  get postpones(): boolean {
    return this.deferrals > 0 || this.mode !== 'write';
  }

  leaveBacklog(tenant: Tenant | undefined): void {
    this.backlogs.set(JSON.stringify(tenant ?? null), tenant);
  }

  onRollback(undo: () => void): void {
    this.undos.push(undo);
  }

  /** @param final Not even a rollback to a savepoint mends it. */
  fail(cause: unknown, final = false): void {
    if (!this.failure?.final) this.failure = { cause: this.failure?.cause ?? cause, final };
  }

  get lost(): boolean {
    return this.failure?.final ?? false;
  }

  assertUsable(): void {
    if (!this.failure) return;
    const { cause } = this.failure;
    throw new TransactionError(
      `This transaction can only be rolled back, after an earlier failure: ${String(cause)}`,
      { cause },
    );
  }

  savepoint(name: string): void {
    const { changes, undos, caughtUp } = this;
    const unfreshened = [...this.unfreshened];
    this.savepoints.push({
      name,
      changes: changes.length,
      undos: undos.length,
      unfreshened,
      caughtUp,
    });
  }

  release(name: string): void {
    const index = this.savepoints.findLastIndex((savepoint) => savepoint.name === name);
    if (index >= 0) this.savepoints.length = index;
  }

  endsWithRelease(name: string): boolean {
    return (
      name === this.begunBy && this.savepoints.findLastIndex((each) => each.name === name) === 0
    );
  }

  rollBackTo(name: string): void {
    const index = this.savepoints.findLastIndex((savepoint) => savepoint.name === name);
    if (index < 0) return;
    const savepoint = this.savepoints[index];
    this.savepoints.length = index + 1;
    this.changes.length = savepoint.changes;
    this.undoTo(savepoint.undos);
    this.unfreshened = [...savepoint.unfreshened];
    this.caughtUp = savepoint.caughtUp;
    // Entries that were worked off since the savepoint are back.
    this.dirty = this.wrote && this.caughtUp;
    if (!this.lost) this.failure = undefined;
  }

  undoTo(length: number): void {
    while (this.undos.length > length) this.undos.pop()!();
  }
}
