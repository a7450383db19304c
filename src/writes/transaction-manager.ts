import type { QueryRunner } from 'typeorm';
import type { Channel, TransactionMode } from '../dialects/dialect';
import type { Statement } from '../dialects/statement';
import { markTransaction } from '../typeorm/transaction-flags';
import type { SessionLock } from './locking/session-lock';
import { type Runtime, warnOfUncheckedRules } from './runtime';
import { type Origin, Transaction } from './transaction';

/**
 * Begins and ends one session's transactions in the database, and keeps our view of them and
 * TypeORM's in step with it. It computes nothing. Its callers hold the session's lock.
 */
export class TransactionManager {
  #current: Transaction | undefined;
  #commits = 0;
  #writesCommittedInside = 0;

  /** @param enclosing That of the session in whose callback this session was opened. */
  constructor(
    private readonly runtime: Runtime,
    private readonly runner: QueryRunner,
    private readonly channel: Channel,
    private readonly lock: SessionLock,
    private readonly enclosing: TransactionManager | undefined,
  ) {}

  get current(): Transaction | undefined {
    return this.#current;
  }

  get enclosingTransaction(): Transaction | undefined {
    return this.enclosing?.current;
  }

  get commits(): number {
    return this.#commits;
  }

  /** How many writes this session's callbacks have committed on other connections. No rollback undoes those. */
  get writesCommittedInside(): number {
    return this.#writesCommittedInside;
  }

  /**
   * @param statement The application's `BEGIN`, or on SQLite the `SAVEPOINT` that stands for one.
   * @param isBusy Its first statement follows at once.
   */
  async begin(
    mode: TransactionMode,
    origin: Origin,
    statement?: Statement,
    isBusy = origin === 'library',
  ): Promise<Transaction> {
    const transaction = this.create(mode, origin, statement?.savepoint);
    const sql = statement?.kind === 'begin' ? statement.sql : undefined;
    await this.open(transaction, (actual) => this.channel.begin(actual, sql, isBusy));
    return transaction;
  }

  /** Resolves to whether it may have left entries behind, as when a deferred trigger fired at its end. */
  async commit(transaction: Transaction, sql = 'COMMIT'): Promise<boolean> {
    const hasWritten = transaction.hasTrackedWrite || transaction.mode === 'catch-up';
    const hasLateEntries = await this.channel.commit(
      sql,
      hasWritten && this.runtime.schemaVerified,
    );
    this.#commits++;
    if (transaction.hasAnyWrite) this.noteCommittedWrite();
    await this.close(transaction, sql !== 'COMMIT');
    return hasLateEntries;
  }

  async rollBack(transaction: Transaction, sql = 'ROLLBACK'): Promise<void> {
    if (transaction !== this.#current) return;
    // If this fails, the connection is gone and the transaction with it. The caller has the real cause.
    await this.channel.rollback(sql).catch(() => undefined);
    transaction.noteRollback();
    await this.close(transaction, sql !== 'ROLLBACK');
  }

  /**
   * Say that a save's listener has written an audit row on this session. Running the save again would
   * write a second one. So the save must now wait for a busy row, where it would have given up to retry.
   */
  noteCommittedWrite(): void {
    for (let outer = this.enclosing; outer; outer = outer.enclosing) {
      outer.#writesCommittedInside++;
      outer.channel.yieldsInTrees = false;
    }
  }

  /**
   * The application can also begin and end transactions on the driver's own client, past the query
   * runner. A lost connection is left alone, so that the next statement gets the driver's own error.
   */
  async followDatabase(): Promise<Transaction | undefined> {
    const { runtime, channel } = this;
    const transaction = this.#current;
    // While the mutex is held, a transaction on SQLite's one connection is another session's.
    if (transaction ? transaction.hasFailed : runtime.connectionMutex?.isHeld) return transaction;
    const state = await channel.transactionState();
    if (!transaction) {
      if (state === 'open' && !runtime.connectionMutex?.isHeld) await this.adopt('driver');
    } else if (state === 'failed' && transaction.origin === 'library') {
      // An `afterQuery` subscriber queries after a lone write has failed. It knows of no transaction.
      await this.rollBack(transaction);
    } else if (state === 'failed') {
      transaction.fail(new Error(`a statement on the driver's own client failed`));
    } else if (state === 'none') {
      if (transaction.hasTrackedWrite) warnOfUncheckedRules(runtime);
      await this.close(transaction, false);
    }
    return this.#current;
  }

  private create(wanted: TransactionMode, origin: Origin, savepoint?: string): Transaction {
    const mode = wanted === 'write' && this.runtime.attachment.eventual ? 'write-only' : wanted;
    return new Transaction(
      mode,
      origin,
      this.enclosingTransaction?.hasTrackedWrite ?? false,
      savepoint,
    );
  }

  private async adopt(origin: Origin): Promise<void> {
    await this.open(this.create('write', origin), (mode) => this.channel.adoptTransaction(mode));
    // Any caller must be able to notice that the driver has ended it, or the mutex would stay held.
    if (this.runtime.connectionMutex) this.runtime.sharedRunner = this.runner;
  }

  private async open(
    transaction: Transaction,
    start: (mode: TransactionMode) => Promise<void>,
  ): Promise<void> {
    await this.lock.holdConnection();
    try {
      await start(transaction.mode);
      if (transaction.isAwaited)
        await this.channel.limitLockWaits(this.runtime.attachment.lockTimeout);
    } catch (error) {
      this.lock.releaseConnection();
      throw error;
    }
    if (transaction.origin !== 'typeorm') markTransaction(this.runner, true);
    this.#current = transaction;
  }

  /** @param mayChain The application worded the statement, and `COMMIT AND CHAIN` begins another transaction. */
  private async close({ origin }: Transaction, mayChain: boolean): Promise<void> {
    const isChained = mayChain && (await this.channel.transactionState()) === 'open';
    this.#current = undefined;
    if (origin !== 'typeorm') markTransaction(this.runner, false);
    this.lock.releaseConnection();
    if (isChained) await this.adopt(origin);
  }
}
