import { RelatedAfterAll } from '../dialects/dialect';
import { type Statement, controlsTransaction, mayWrite } from '../dialects/statement';
import type { Graph } from '../graph/model';
import { storesCachedResult } from '../typeorm/result-cache';
import type { PipelineParts, WritePipeline } from './pipeline';
import { retryingLostRaces } from './retry';
import type { SaveRunner } from './save-runner';
import { type Send, StatementSender, mayShareRoundTrips } from './statement-sender';
import type { Transaction } from './transaction';

/** What `route` resolves to for a statement such as COMMIT, which the library has sent in TypeORM's place. */
export const NO_RESULT = Symbol('no result');

/** Takes each of the application's statements to the right part of the pipeline. Its callers hold the session's lock. */
export class StatementRouter {
  private readonly sender: StatementSender;

  constructor(
    private readonly parts: PipelineParts,
    private readonly pipeline: WritePipeline,
    private readonly saves: SaveRunner,
  ) {
    this.sender = new StatementSender(parts);
  }

  route(statement: Statement, stockSend: Send): Promise<unknown> {
    const { transactions, context } = this.parts;
    const send: Send = (sequel) =>
      context.channel.sendApplicationStatement(statement, stockSend, sequel);
    const transaction = transactions.current;
    if (!transaction) return this.outsideTransaction(statement, send);
    return controlsTransaction(statement)
      ? this.controlWithin(transaction, statement, send)
      : this.within(transaction, statement, send);
  }

  /** Not inside `deferred`, and not between the statements of one save, whose rows may be half written. */
  mayRecomputeNow(transaction: Transaction): boolean {
    return transaction.recomputesAtOnce && !this.saves.current?.isWriting;
  }

  private async outsideTransaction(statement: Statement, send: Send): Promise<unknown> {
    const { runtime, context, lock, schema } = this.parts;
    switch (statement.kind) {
      case 'begin':
        await this.openTransaction(statement);
        return NO_RESULT;
      case 'savepoint':
        if (!context.dialect.capabilities.savepointBeginsTransaction) break;
        return this.controlWithin(await this.openTransaction(statement), statement, send);
      case 'rollback':
        if (runtime.abandonedCommits === 0) break;
        runtime.abandonedCommits--;
        return NO_RESULT;
      case 'write':
      case 'may-write':
      case 'procedure':
        return this.routeLoneWrite(statement, send);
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
    const result = await this.sendWithoutTransaction(statement, send);
    // It looked like a read, but a trigger says otherwise. A policy or an operator can write, for example.
    // If the pool has handed us another caller's open transaction, nothing has been committed yet.
    if (context.channel.takeEntrySignal() && !(await this.parts.transactions.followDatabase()))
      await this.afterCommittedWrite();
    return result;
  }

  private async within(
    transaction: Transaction,
    statement: Statement,
    send: Send,
  ): Promise<unknown> {
    const { context, recomputer, schema } = this.parts;
    const { pipeline } = this;
    transaction.assertUsable();
    const atOnce = this.mayRecomputeNow(transaction);
    if (recomputer.isDue(transaction)) {
      // Even inside `deferred`: after a switch, the connection may not reach the rows that were written.
      const isSwitch = statement.switchesTenant && !this.saves.current?.isWriting;
      if (isSwitch || (atOnce && mayReadStoredFields(statement, context.graph)))
        await pipeline.bringUpToDate(transaction);
    }

    if (mayWrite(statement)) {
      if (atOnce) return this.writeAtomically(transaction, statement, send);
      const isLast = transaction.recomputesAtOnce && !!this.saves.current?.writesOneRow;
      return this.sender.sendWrite(transaction, statement, send, isLast);
    }
    if (statement.kind === 'schema') {
      const result = await schema.change(() => this.sender.send(transaction, statement, send));
      if (transaction.mode === 'write') transaction.noteEntries();
      else transaction.leaveBacklog(undefined);
      return result;
    }
    const result = await this.sender.send(transaction, statement, send);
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
      this.saves.queueRefresh(transaction);
      return pipeline.finishCommit(transaction, sql).then(() => NO_RESULT);
    }
    if (kind === 'rollback') return pipeline.rollBack(transaction, sql).then(() => NO_RESULT);
    // SQLite has rolled back by itself, as under `INSERT OR ROLLBACK`, and the application knows.
    if (kind === 'begin' && (await this.parts.context.channel.transactionState()) === 'none') {
      await pipeline.rollBack(transaction);
      return this.outsideTransaction(statement, send);
    }

    if (kind !== 'rollback-to') transaction.assertUsable();
    const result = await this.sender.send(transaction, statement, send);
    if (kind === 'savepoint') transaction.noteSavepoint(savepoint);
    if (kind === 'release') transaction.noteRelease(savepoint);
    if (kind === 'rollback-to') transaction.noteRollbackTo(savepoint);
    return result;
  }

  /**
   * Code that holds a hand-made runner's transaction may await a read through a global repository.
   * That read can't be told from another caller's, and its wait would never end. So on SQLite such a
   * transaction lends its connection to readers.
   */
  private async openTransaction(statement: Statement): Promise<Transaction> {
    const { transactions, runner, lock } = this.parts;
    const origin = runner.isTransactionActive ? 'typeorm' : 'statement';
    const transaction = await transactions.begin(
      'write',
      origin,
      statement,
      this.saves.current?.hasWritten === false,
    );
    if (!this.saves.current && !lock.isInCallback) lock.lendConnection();
    return transaction;
  }

  /** A save's reads never borrow the connection: it would skip an UPDATE if it saw its values in rows that are then rolled back. */
  private sendWithoutTransaction({ kind, sql }: Statement, send: Send): Promise<unknown> {
    const { runtime, runner, lock } = this.parts;
    if (kind !== 'read' || this.saves.current) return lock.withConnection(send);
    return lock.withConnectionToRead(send, (lender) => {
      const borrow: Send = () => lender(send);
      return runtime.connections.readCommitted?.(runner, sql, send, borrow) ?? borrow();
    });
  }

  private async routeLoneWrite(statement: Statement, send: Send): Promise<unknown> {
    const { runtime, context, schema, transactions, lock } = this.parts;
    // Under eventual consistency, the triggers do all that a write needs.
    if (runtime.attachment.eventual && !runtime.connectionMutex && (await schema.allowsWrites())) {
      // With no transaction of ours around it, a procedure might have committed before it failed.
      const result = await retryingLostRaces(context, send, () => statement.kind !== 'procedure');
      transactions.noteCommittedWrite();
      return result;
    }
    if (statement.isUnrelated && this.maySendBare) return this.sendUnrelated(statement, send);
    const write: Send = () => this.writeAtomically(undefined, statement, send);
    // `find({ cache: true })` must be answered like any read, and a cached result may be lost in a rollback.
    if (!storesCachedResult(runtime.dataSource, statement.sql)) return write();
    return lock.withConnectionToRead(write, (lender) => lender(send));
  }

  /** Inside another transaction's callback, a write needs one of its own, in which its waits are limited. */
  private get maySendBare(): boolean {
    const { enclosingTransaction } = this.parts.transactions;
    return mayShareRoundTrips(this.parts) && !enclosingTransaction?.hasTrackedWrite;
  }

  /** Sends a write as stock TypeORM would, with no transaction around it. */
  private async sendUnrelated(statement: Statement, send: Send): Promise<unknown> {
    const { context, transactions, recomputer } = this.parts;
    let result: unknown;
    try {
      result = await retryingLostRaces(context, () => send('nothing'));
    } catch (error) {
      if (!(error instanceof RelatedAfterAll)) throw error;
      return this.writeAtomically(undefined, { ...statement, isUnrelated: false }, send);
    }
    transactions.noteCommittedWrite();
    const hasLeftovers = recomputer.hasFoundLeftovers();
    if (context.channel.takeEntrySignal()) await this.pipeline.catchUpWithCommitted();
    else if (hasLeftovers) await this.pipeline.catchUpIfConvenient();
    return result;
  }

  /** Where the database keeps some rows of a statement that fails, they are computed before the error is thrown. */
  private async writeAtomically(
    open: Transaction | undefined,
    statement: Statement,
    send: Send,
  ): Promise<unknown> {
    const { pipeline, sender } = this;
    let kept: { error: unknown } | undefined;
    const write = (transaction: Transaction): Promise<unknown> =>
      sender.sendWrite(transaction, statement, send, true).catch((error: unknown) => {
        if (transaction.hasFailed || !this.parts.context.channel.keepsRowsAfter(error)) throw error;
        kept = { error };
      });
    const result = await (open ? pipeline.writeWithin(open, write) : pipeline.writeAlone(write));
    if (kept) throw kept.error;
    return result;
  }

  private async afterCommittedWrite(): Promise<void> {
    this.parts.transactions.noteCommittedWrite();
    if (!this.parts.runtime.attachment.eventual) await this.pipeline.catchUpWithCommitted();
  }
}

/**
 * A plain write needs no values before it, and may be what makes them computable. For example, a
 * subscriber's `afterInsert` may add the first line of an invoice whose getter divides by their number.
 */
function mayReadStoredFields({ kind, sql }: Statement, { fields }: Graph): boolean {
  if (kind !== 'write') return kind !== 'schema';
  const text = sql.toLowerCase();
  return (
    text.includes('select') || fields.some(({ column }) => text.includes(column.name.toLowerCase()))
  );
}
