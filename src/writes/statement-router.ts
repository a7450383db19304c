import { ANY_JOURNAL } from '../dialects/journal';
import { type Statement, controlsTransaction, mayWrite } from '../dialects/statement';
import { SchemaError, TransactionError } from '../errors';
import type { PipelineParts, WritePipeline } from './pipeline';
import { retryingLostRaces } from './retry';
import type { SaveRunner } from './save-runner';
import type { Transaction } from './transaction';

/** Hands the statement to TypeORM's own `query`. */
export type Send = () => Promise<unknown>;

/** What `route` resolves to for a statement such as COMMIT, which the library has sent in TypeORM's place. */
export const NO_RESULT = Symbol('no result');

/** Takes each of the application's statements to the right part of the pipeline. Its callers hold the session's lock. */
export class StatementRouter {
  constructor(
    private readonly parts: PipelineParts,
    private readonly pipeline: WritePipeline,
    private readonly saves: SaveRunner,
  ) {}

  route(statement: Statement, stockSend: Send): Promise<unknown> {
    const { transactions, context } = this.parts;
    const send: Send = () => context.channel.sendApplicationStatement(statement, stockSend);
    const transaction = transactions.current;
    if (!transaction) return this.outsideTransaction(statement, send);
    return controlsTransaction(statement)
      ? this.controlWithin(transaction, statement, send)
      : this.within(transaction, statement, send);
  }

  /** Not inside `deferred`, and not between the statements of one save. */
  recomputesAtOnce(transaction: Transaction): boolean {
    return transaction.recomputesAtOnce && !this.saves.current?.isWriting;
  }

  private async outsideTransaction(statement: Statement, send: Send): Promise<unknown> {
    const { runtime, context, lock, schema } = this.parts;
    switch (statement.kind) {
      case 'begin':
        await this.begin(statement);
        return NO_RESULT;
      case 'savepoint':
        if (!context.dialect.capabilities.savepointBeginsTransaction) break;
        return this.controlWithin(await this.begin(statement), statement, send);
      case 'rollback':
        if (runtime.expectedRollbacks === 0) break;
        runtime.expectedRollbacks--;
        return NO_RESULT;
      case 'write':
      case 'may-write':
      case 'procedure':
        return this.writeAlone(statement, send);
      case 'committing-procedure':
        await schema.readyToWrite();
        // Even if it fails, it may have committed a part of its work.
        return send().finally(() => this.afterCommittedWrite());
      case 'schema': {
        const result = await schema.change(() => lock.withConnection(send));
        await this.pipeline.catchUpIfConvenient();
        return result;
      }
    }
    const result = await this.sendAlone(statement, send);
    // It looked like a read, but a trigger says otherwise. A policy or an operator can write, for example.
    if (context.channel.heardOfEntries()) await this.afterCommittedWrite();
    return result;
  }

  private async within(
    transaction: Transaction,
    statement: Statement,
    send: Send,
  ): Promise<unknown> {
    const { recomputer, schema } = this.parts;
    const { pipeline } = this;
    transaction.assertUsable();
    const atOnce = this.recomputesAtOnce(transaction);
    // Even inside `deferred`: after a switch, the connection may not reach the rows that were written.
    const isSwitch = statement.switchesTenant && !this.saves.current?.isWriting;
    const needsValues = isSwitch || (atOnce && statement.kind !== 'schema');
    if (needsValues && recomputer.isDue(transaction)) await pipeline.bringUpToDate(transaction);

    if (mayWrite(statement)) {
      if (!atOnce) return this.sendWrite(transaction, statement, send);
      return this.keepingRows(
        (write) => pipeline.writeWithin(transaction, write),
        () => this.sendWrite(transaction, statement, send),
      );
    }
    if (statement.kind === 'schema') {
      const result = await schema.change(() => this.sendWithin(transaction, send));
      if (transaction.mode === 'write') transaction.noteEntries();
      else transaction.leaveBacklog(undefined);
      return result;
    }
    const result = await this.sendWithin(transaction, send);
    if (atOnce && recomputer.isDue(transaction)) await pipeline.bringUpToDate(transaction);
    return result;
  }

  private async controlWithin(
    transaction: Transaction,
    statement: Statement,
    send: Send,
  ): Promise<unknown> {
    const { kind, sql, savepoint = '' } = statement;
    const { pipeline } = this;
    if (kind === 'commit' || (kind === 'release' && transaction.isCommittedByRelease(savepoint))) {
      this.saves.beforeCommit(transaction);
      return pipeline.finishCommit(transaction, sql).then(() => NO_RESULT);
    }
    if (kind === 'rollback') return pipeline.rollBack(transaction, sql).then(() => NO_RESULT);
    // SQLite has rolled back by itself, as under `INSERT OR ROLLBACK`, and the application knows.
    if (kind === 'begin' && (await this.parts.context.channel.transactionState()) === 'none') {
      await pipeline.rollBack(transaction);
      return this.outsideTransaction(statement, send);
    }

    if (kind !== 'rollback-to') transaction.assertUsable();
    const result = await this.sendWithin(transaction, send);
    if (kind === 'savepoint') transaction.noteSavepoint(savepoint);
    if (kind === 'release') transaction.noteRelease(savepoint);
    if (kind === 'rollback-to') transaction.noteRollbackTo(savepoint);
    return result;
  }

  /**
   * Code that holds a hand-made runner's transaction may await a read through a global repository.
   * That read can't be told from another caller's, and waiting would never end, so no read waits.
   */
  private async begin(statement: Statement): Promise<Transaction> {
    const { transactions, runner, lock } = this.parts;
    const origin = runner.isTransactionActive ? 'typeorm' : 'statement';
    const transaction = await transactions.begin('write', origin, statement);
    if (!this.saves.current && !lock.isInCallback) lock.lendConnection();
    return transaction;
  }

  /** A save's reads do wait, because it decides by them what to write. */
  private sendAlone({ kind, sql }: Statement, send: Send): Promise<unknown> {
    const { runtime, runner, lock } = this.parts;
    if (kind !== 'read' || this.saves.current) return lock.withConnection(send);
    return lock.withConnectionToRead(send, (lender) => {
      const borrow: Send = () => lender(send);
      return runtime.connections.readCommitted?.(runner, sql, send, borrow) ?? borrow();
    });
  }

  private async writeAlone(statement: Statement, send: Send): Promise<unknown> {
    const { runtime, context, schema, transactions } = this.parts;
    // Under eventual consistency, the triggers do all that a write needs.
    if (runtime.attachment.eventual && !runtime.connectionMutex && (await schema.allowsWrites())) {
      // With no transaction of ours around it, a procedure might have committed before it failed.
      const result = await retryingLostRaces(context, send, () => statement.kind !== 'procedure');
      transactions.noteCommittedWrite();
      return result;
    }
    return this.keepingRows(
      (write) => this.pipeline.writeAlone(write),
      (transaction) => this.sendWrite(transaction, statement, send),
    );
  }

  /** Where the database keeps some rows of a statement that fails, they are computed before the error is thrown. */
  private async keepingRows(
    run: (write: (transaction: Transaction) => Promise<unknown>) => Promise<unknown>,
    write: (transaction: Transaction) => Promise<unknown>,
  ): Promise<unknown> {
    let kept: { error: unknown } | undefined;
    const result = await run((transaction) =>
      write(transaction).catch((error: unknown) => {
        if (transaction.hasFailed || !this.parts.context.channel.keepsRowsAfter(error)) throw error;
        kept = { error };
      }),
    );
    if (kept) throw kept.error;
    return result;
  }

  private async sendWrite(
    transaction: Transaction,
    statement: Statement,
    send: Send,
  ): Promise<unknown> {
    const { context, recomputer, schema } = this.parts;
    try {
      await recomputer.beforeWrite(transaction);
    } catch (error) {
      // Outdated triggers are no reason to refuse `SELECT my_function()`, unless it does write.
      if (!(error instanceof SchemaError) || statement.kind !== 'may-write') throw error;
      transaction.assertUsable();
      const result = await this.sendWithin(transaction, send);
      if (!(await context.channel.hasWritten())) return result;
      transaction.fail(error);
      throw error;
    }
    const result = await this.sendWithin(transaction, send);
    // A query subscriber's read may have had the entries worked off before the statement ran.
    if (transaction.hasWritten) transaction.noteEntries();
    if (schema.isChanging && ANY_JOURNAL.test(statement.sql) && (await schema.ready()))
      await this.refill(transaction);
    return result;
  }

  /** A migration has asked for all existing rows to be computed. A fault in one is set aside, and doesn't undo it. */
  private async refill(transaction: Transaction): Promise<void> {
    const { context, recomputer } = this.parts;
    const catchUp = (): Promise<number> =>
      recomputer.computeIn(transaction, undefined, () => recomputer.catchUp(transaction, 'all'));
    await (context.channel.asOwner?.(catchUp) ?? catchUp());
  }

  private async sendWithin(transaction: Transaction, send: Send): Promise<unknown> {
    const { channel, dialect } = this.parts.context;
    transaction.noteStatement();
    try {
      return await send();
    } catch (error) {
      if ((await channel.transactionState()) !== 'open') transaction.fail(error);
      if (!transaction.isAwaited || !dialect.isLockTimeout(error)) throw error;
      throw new TransactionError(
        `This write runs inside a transaction's callback but on another connection, and waits for a ` +
          `row that the transaction has locked. Use the transaction's manager, not a global repository.`,
        { cause: error },
      );
    }
  }

  private async afterCommittedWrite(): Promise<void> {
    this.parts.transactions.noteCommittedWrite();
    if (!this.parts.runtime.attachment.eventual) await this.pipeline.catchUpWithCommitted();
  }
}
