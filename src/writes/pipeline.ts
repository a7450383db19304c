import type { QueryRunner } from 'typeorm';
import type { TransactionMode } from '../dialects/dialect';
import type { Tenant } from '../dialects/tenants';
import type { Context } from '../engine/context';
import type { Workspace } from '../engine/workspace';
import type { SessionLock } from './locking/session-lock';
import type { Recomputer } from './recomputer';
import { NONE_AFFECTED, refreshSaved } from './refresh-objects';
import { retryingLostRaces } from './retry';
import { type Runtime, warn, warnOfLongTransaction, warnOfUncheckedRules } from './runtime';
import type { SchemaGate } from './schema-gate';
import type { Transaction } from './transaction';
import type { TransactionManager } from './transaction-manager';

/** The name under which a transaction remembers the savepoint of one write. No statement can spell it. */
const WRITE_SAVEPOINT = '\0write';
/** How long a caller is kept waiting for locks on account of another program's writes. */
const COURTESY_WAIT_MS = 250;
/** From about here on, a tree's root has so many versions that they take most of a write's time. */
const MANY_PASSES = 500;

export interface PipelineParts {
  readonly runtime: Runtime;
  readonly runner: QueryRunner;
  readonly context: Context;
  readonly lock: SessionLock;
  readonly schema: SchemaGate;
  readonly transactions: TransactionManager;
  readonly recomputer: Recomputer;
}

type Write<T> = (transaction: Transaction) => Promise<T>;

/** Makes a write and all that follows from it happen together. Its callers hold the session's lock. */
export class WritePipeline {
  constructor(private readonly parts: PipelineParts) {}

  /** The whole life of a write that has a transaction to itself. It is run again if it loses a race. */
  writeAlone<T>(write: Write<T>, mode: TransactionMode = 'write'): Promise<T> {
    const { transactions, context } = this.parts;
    return retryingLostRaces(context, async () => {
      const transaction = await transactions.begin(mode, 'library');
      let result: T;
      try {
        result = await write(transaction);
        const workspaces = await this.recompute(transaction);
        await this.refresh(transaction, workspaces);
        await this.validate(transaction);
        await this.commit(transaction);
      } catch (error) {
        await this.rollBack(transaction);
        throw error;
      }
      await this.notify(transaction);
      return result;
    });
  }

  /** A write in an open transaction. If it or its recomputation fails, a savepoint undoes it alone. */
  async writeWithin<T>(transaction: Transaction, write: Write<T>): Promise<T> {
    const { context, lock } = this.parts;
    const savepoint = await context.channel.savepoint();
    transaction.noteSavepoint(WRITE_SAVEPOINT);
    try {
      const result = await write(transaction);
      transaction.assertUsable();
      await lock.showingProgress(() => this.bringUpToDate(transaction));
      await savepoint.release();
      if (transaction.passes >= MANY_PASSES) warnOfLongTransaction(this.parts.runtime);
      return result;
    } catch (error) {
      // After a lost race, a caller who swallows the error must not commit half of the transaction.
      const isUndone = !context.dialect.isLostRace(error) && (await succeeds(savepoint.rollBack()));
      if (isUndone) transaction.noteRollbackTo(WRITE_SAVEPOINT);
      else transaction.fail(error);
      throw error;
    } finally {
      transaction.noteRelease(WRITE_SAVEPOINT);
    }
  }

  /** The steps of `writeAlone` before the commit, in a transaction that TypeORM or the application began. */
  async prepareCommit(transaction: Transaction): Promise<void> {
    if (transaction.isReadyToCommit) return;
    try {
      const workspaces = await this.recompute(transaction);
      await this.refresh(transaction, workspaces);
      await this.validate(transaction);
    } catch (error) {
      await this.abandonCommit(transaction);
      throw error;
    }
    transaction.noteReadyToCommit();
  }

  /** The rest of those steps, when its COMMIT arrives. */
  async finishCommit(transaction: Transaction, sql?: string): Promise<void> {
    await this.prepareCommit(transaction);
    try {
      await this.commit(transaction, sql);
    } catch (error) {
      // SQLite keeps a transaction open when a deferred foreign key fails, so that it can be mended.
      const state = await this.parts.context.channel.transactionState();
      if (state !== 'open') await this.abandonCommit(transaction);
      throw error;
    }
    await this.notify(transaction);
  }

  async rollBack(transaction: Transaction, sql?: string): Promise<void> {
    const { transactions, schema, runtime } = this.parts;
    await transactions.rollBack(transaction, sql);
    if (schema.isChanging) runtime.schemaVerified = false;
    await this.catchUpAfter(transaction, 'rollback');
  }

  /** Gives the database and the saved entities the values that follow from the writes so far. */
  async bringUpToDate(transaction: Transaction): Promise<void> {
    const workspaces = await this.parts.recomputer.workOffEntries(transaction);
    await this.sendHeldWrites(transaction);
    await this.refresh(transaction, workspaces);
  }

  /** For a statement that has committed its writes by itself. They can't be refused any more. */
  async catchUpWithCommitted(): Promise<void> {
    const { runtime } = this.parts;
    warnOfUncheckedRules(runtime);
    await this.catchUpIfConvenient(undefined, { waitMs: runtime.attachment.lockTimeout });
  }

  /** The caller's own work has succeeded, so nothing here may fail it or hold it up for long. */
  async catchUpIfConvenient(
    tenant?: Tenant,
    { isWorker = false, waitMs = COURTESY_WAIT_MS } = {},
  ): Promise<void> {
    const { runtime, context, schema, recomputer } = this.parts;
    // Under eventual consistency, all that a writer does here is to give new partitions their triggers.
    const computes = isWorker || !runtime.attachment.eventual;
    if (!(computes || schema.isChanging) || runtime.graph.fields.length === 0) return;
    try {
      await this.writeAlone(async (transaction) => {
        const problem = tenant ? undefined : await schema.problem();
        // An outdated process can't catch up, but it too must give triggers to a partition that it has made.
        if (problem && !(schema.isChanging && runtime.schemaVerified)) return;
        await context.channel.limitLockWaits(waitMs);
        await recomputer.computeIn(transaction, tenant, async (catchUp) => {
          if (computes && !problem) await catchUp.share('unclaimed');
        });
      }, 'catch-up');
    } catch (error) {
      warn(runtime, `other programs' writes are left for later: ${String(error)}`);
    }
  }

  /** Computes the stored fields, also for what the application's deferred triggers write. */
  private recompute(transaction: Transaction): Promise<Workspace[]> {
    transaction.assertUsable();
    return this.parts.recomputer.workOffForCommit(transaction);
  }

  /** Hands the new values to the saved entities, which drops the caches that depend on them. */
  private async refresh(transaction: Transaction, workspaces: readonly Workspace[]): Promise<void> {
    const { runtime, context } = this.parts;
    const { saves, passes } = transaction.takePendingRefreshes();
    if (saves.length === 0 || (!runtime.schemaVerified && context.graph.fields.length > 0)) return;
    // If one pass did all the work and still holds its rows, they needn't be read again.
    const holdsAll = passes === 1 && workspaces.length === 1 && workspaces[0].complete;
    const affected = passes === 0 ? NONE_AFFECTED : holdsAll ? workspaces[0] : undefined;
    try {
      await refreshSaved(context, saves, affected, (undo) => transaction.onRollback(undo));
    } catch (error) {
      transaction.fail(error);
      throw error;
    }
  }

  /** Checks the rules on stored fields. A rule is the application's code and may write, hence the loop. */
  private async validate(transaction: Transaction): Promise<void> {
    const { runtime, runner, context, lock } = this.parts;
    const { commitRules } = runtime;
    for (;;) {
      const due = transaction.changes
        .takeUnvalidated()
        .filter(({ isOwn, field }) => isOwn && commitRules.fields.has(field));
      if (due.length === 0) return;
      await this.sendHeldWrites(transaction);
      await lock.reentrantly(() => commitRules.check(runner.manager, due, context));
      await this.refresh(transaction, await this.recompute(transaction));
    }
  }

  /** The engine's last writes may wait to share a round trip with the COMMIT. They can't if the application's code comes first. */
  private async sendHeldWrites(transaction: Transaction): Promise<void> {
    try {
      await this.parts.context.channel.sendHeldWrites?.();
    } catch (error) {
      transaction.fail(error);
      throw error;
    }
  }

  private async commit(transaction: Transaction, sql?: string): Promise<void> {
    const hasLateEntries = await this.parts.transactions.commit(transaction, sql);
    if (this.parts.recomputer.hasFoundLeftovers()) transaction.leaveBacklog(undefined);
    if (!hasLateEntries) return;
    transaction.leaveBacklog(transaction.tenant);
    if (transaction.mode === 'write') warnOfUncheckedRules(this.parts.runtime);
  }

  /** Tells the `onRecompute` listeners, and then sees to what other programs have left in the journal. */
  private async notify(transaction: Transaction): Promise<void> {
    const { runtime, context } = this.parts;
    const { listeners } = runtime.attachment;
    const changes = listeners.size > 0 ? transaction.changes.net(context) : [];
    for (const listener of changes.length > 0 ? [...listeners] : []) {
      // The write has committed, so a listener's failure must not look like its own.
      new Promise((resolve) => resolve(listener(changes))).catch((error: unknown) =>
        warn(runtime, `an onRecompute listener failed: ${String(error)}`),
      );
    }
    await this.catchUpAfter(transaction, 'commit');
  }

  private async abandonCommit(transaction: Transaction): Promise<void> {
    this.parts.runtime.abandonedCommits++;
    await this.rollBack(transaction);
  }

  /**
   * Say that a global repository writes a line inside a transaction's callback, and the transaction
   * holds the line's invoice. A catch-up would wait for that lock in vain, so the work is left to the
   * transaction. It must then catch up even if it rolls back, because the line has been committed.
   */
  private async catchUpAfter(ended: Transaction, outcome: 'commit' | 'rollback'): Promise<void> {
    const { current: chained, enclosingTransaction } = this.parts.transactions;
    const heir = chained ?? (ended.isAwaited ? enclosingTransaction : undefined);
    for (const tenant of ended.backlogsAfter(outcome)) {
      if (heir) heir.leaveBacklog(tenant, { evenAfterRollback: true });
      else await this.catchUpIfConvenient(tenant, { isWorker: ended.mode === 'catch-up' });
    }
  }
}

function succeeds(work: Promise<unknown>): Promise<boolean> {
  return work.then(
    () => true,
    () => false,
  );
}
