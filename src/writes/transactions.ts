import type { QueryRunner } from 'typeorm';
import type { Channel, TransactionMode } from '../dialects/dialect';
import type { Tenant } from '../dialects/tenants';
import { MOST_ROUNDS, endlessRounds } from '../engine/settle';
import { markTransaction } from '../typeorm/transaction-flags';
import { netChanges } from './changes';
import type { Line } from './line';
import type { Recomputer } from './recomputer';
import { retryingConflicts } from './retry';
import { type Runtime, warn } from './runtime';
import { Transaction } from './transaction';

const WRITE_SAVEPOINT = 'typeorm_computed_write';
/** How long a caller is kept waiting for locks on account of another program's writes. */
const COURTESY_WAIT_MS = 250;

/** Begins and ends the transactions of one session. The caller holds the session's turn. */
export class Transactions {
  current: Transaction | undefined;
  commits = 0;
  private readonly channel: Channel;

  /** @param enclosing Those of the session whose callback this one was opened in. */
  constructor(
    private readonly runtime: Runtime,
    private readonly runner: QueryRunner,
    private readonly line: Line,
    private readonly recomputer: Recomputer,
    private readonly enclosing: Transactions | undefined,
  ) {
    this.channel = recomputer.context.channel;
  }

  /** The enclosing transaction holds locks, and won't end before this session's work has. */
  private get isAwaited(): boolean {
    return this.enclosing?.current?.wrote ?? false;
  }

  async begin(wanted: TransactionMode, statement?: string): Promise<Transaction> {
    const { runner, channel, isAwaited } = this;
    const { eventual, lockTimeout } = this.runtime.attachment;
    const mode = wanted === 'write' && eventual ? 'write-only' : wanted;
    const foreign = !runner.isTransactionActive || statement === undefined;
    await this.line.holdConnection();
    try {
      await channel.begin(mode, statement);
      if (isAwaited) await channel.limitLockWaits(lockTimeout);
    } catch (error) {
      this.line.releaseConnection();
      throw error;
    }
    if (foreign) markTransaction(runner, true);
    return (this.current = new Transaction(mode, foreign, isAwaited));
  }

  /** Either all is computed, checked and committed, or the transaction is rolled back. */
  async commit(transaction: Transaction, statement = 'COMMIT'): Promise<void> {
    try {
      transaction.assertUsable();
      await this.finish(transaction);
      const hasLateEntries = await this.channel.commit(
        statement,
        (transaction.wrote || transaction.mode === 'catch-up') && this.runtime.schemaVerified,
      );
      if (hasLateEntries) transaction.leaveBacklog(transaction.tenant);
    } catch (error) {
      await this.rollback(transaction);
      throw error;
    }
    this.commits++;
    this.end(transaction);
    if (transaction.changes.length > 0) this.notify(transaction);

    const successor = transaction.awaited ? this.enclosing?.current : undefined;
    for (const tenant of transaction.backlogs.values()) {
      if (!successor) await this.catchUpIfConvenient(tenant, transaction.mode === 'catch-up');
      else {
        successor.leaveBacklog(tenant);
        successor.owesCatchUp = true;
      }
    }
  }

  async rollback(transaction: Transaction): Promise<void> {
    try {
      await this.channel.rollback();
    } catch {
      // The connection is gone, and the transaction with it. The caller has the real cause.
    }
    transaction.undoTo(0);
    if (this.recomputer.schema.changesSchema) this.runtime.schemaVerified = false;
    this.end(transaction);
    if (!transaction.owesCatchUp) return;
    for (const tenant of transaction.backlogs.values()) await this.catchUpIfConvenient(tenant);
  }

  /** Runs `work` in a transaction of its own, again if it loses a race. */
  alone<T>(mode: TransactionMode, work: (transaction: Transaction) => Promise<T>): Promise<T> {
    return retryingConflicts(this.recomputer.context, async () => {
      const transaction = await this.begin(mode);
      let result: T;
      try {
        result = await work(transaction);
      } catch (error) {
        await this.rollback(transaction);
        throw error;
      }
      await this.commit(transaction);
      return result;
    });
  }

  /** Within a transaction: the write and what follows from it happen together, or are undone. */
  async atomically<T>(transaction: Transaction, write: () => Promise<T>): Promise<T> {
    const { channel } = this;
    const savepoint = await channel.savepoint();
    transaction.savepoint(WRITE_SAVEPOINT);
    try {
      const result = await write();
      transaction.assertUsable();
      await this.line.actively(() => this.recomputer.settle(transaction));
      await savepoint.release();
      return result;
    } catch (error) {
      if (!transaction.lost) {
        await savepoint.rollBack().then(
          () => transaction.rollBackTo(WRITE_SAVEPOINT),
          () => transaction.fail(error, true),
        );
      }
      throw error;
    } finally {
      transaction.release(WRITE_SAVEPOINT);
    }
  }

  /** The caller's own work has succeeded, so nothing here may fail it or hold it up for long. */
  async catchUpIfConvenient(tenant?: Tenant, isWorker = false): Promise<void> {
    const { recomputer } = this;
    const eventual = this.runtime.attachment.eventual && !isWorker;
    // Under eventual consistency, all that is done here is to give new partitions their triggers.
    if ((eventual && !recomputer.schema.changesSchema) || this.runtime.graph.fields.length === 0)
      return;
    try {
      await this.alone('catch-up', async (transaction) => {
        if (!tenant && (await recomputer.schema.problem())) return;
        await this.channel.limitLockWaits(COURTESY_WAIT_MS);
        await recomputer.computeIn(
          transaction,
          tenant,
          async () => eventual || recomputer.catchUp(transaction, 'unclaimed'),
        );
      });
    } catch (error) {
      warn(this.runtime, `other programs' writes are left for later: ${String(error)}`);
    }
  }

  private async finish(transaction: Transaction): Promise<void> {
    const { recomputer, runtime } = this;
    if (!transaction.dirty && transaction.mode === 'write' && runtime.schemaVerified) {
      transaction.dirty = runtime.graph.fields.length > 0 && (await this.channel.hasStrayEntries());
    }
    // A rule is the user's code, and may write.
    for (let checked = 0; ;) {
      await recomputer.settle(transaction);
      if (transaction.wrote) await this.followDeferredTriggers(transaction);
      const due = transaction.changes
        .slice(checked)
        .filter(({ own, field }) => own && runtime.fieldsWithRules.has(field));
      if (due.length === 0) return;
      checked = transaction.changes.length;
      await this.line.admitting(() =>
        runtime.checkRules(this.runner.manager, due, recomputer.context),
      );
      transaction.assertUsable();
    }
  }

  /** They would fire in the COMMIT, when it is too late to compute what they write. */
  private async followDeferredTriggers(transaction: Transaction): Promise<void> {
    for (let round = 0; await this.channel.fireDeferredTriggers(); round++) {
      if (round === MOST_ROUNDS) throw endlessRounds(this.runtime.graph);
      const { passes } = transaction;
      transaction.dirty = true;
      await this.recomputer.settle(transaction);
      if (transaction.passes === passes) return;
    }
  }

  private end(transaction: Transaction): void {
    this.current = undefined;
    if (transaction.foreign) markTransaction(this.runner, false);
    this.line.releaseConnection();
  }

  private notify({ changes: recorded }: Transaction): void {
    const { attachment } = this.runtime;
    const changes =
      attachment.listeners.size > 0 ? netChanges(recorded, this.recomputer.context) : [];
    if (changes.length === 0) return;
    for (const listener of [...attachment.listeners]) {
      // The write has committed, so a listener's failure must not look like its own.
      new Promise((resolve) => resolve(listener(changes))).catch((error: unknown) =>
        warn(this.runtime, `an onRecompute listener failed: ${String(error)}`),
      );
    }
  }
}
