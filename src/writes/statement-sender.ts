import { ANY_JOURNAL } from '../dialects/journal';
import { type Statement, mayWrite } from '../dialects/statement';
import { SchemaError, TransactionError } from '../errors';
import type { PipelineParts } from './pipeline';
import type { Transaction } from './transaction';

/** Hands the statement to TypeORM's own `query`. */
export type Send = () => Promise<unknown>;

/** Sends the application's statements inside a transaction, and notes there what each has done. */
export class StatementSender {
  constructor(private readonly parts: PipelineParts) {}

  async sendWrite(transaction: Transaction, statement: Statement, send: Send): Promise<unknown> {
    const { context, recomputer, schema } = this.parts;
    try {
      await recomputer.beforeWrite(transaction);
    } catch (error) {
      // Outdated triggers are no reason to refuse `SELECT my_function()`, unless it does write.
      if (!(error instanceof SchemaError) || statement.kind !== 'may-write') throw error;
      transaction.assertUsable();
      const result = await this.send(transaction, statement, send);
      if (!(await context.channel.hasWritten())) return result;
      transaction.fail(error);
      throw error;
    }
    const result = await this.send(transaction, statement, send);
    // `beforeWrite` has noted this already. But a `beforeQuery` subscriber may have read since, which
    // recomputes and clears the note before the statement has run.
    if (transaction.hasTrackedWrite) transaction.noteEntries();
    const mayAskForRefill = schema.isChanging && statement.kind === 'write';
    if (mayAskForRefill && ANY_JOURNAL.test(statement.sql) && (await schema.ready()))
      await this.refill(transaction);
    return result;
  }

  async send(transaction: Transaction, statement: Statement, send: Send): Promise<unknown> {
    const { channel, dialect } = this.parts.context;
    transaction.noteStatement(mayWrite(statement));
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

  /** A migration has asked for all existing rows to be computed. A fault in one is set aside, and doesn't undo it. */
  private async refill(transaction: Transaction): Promise<void> {
    const { context, recomputer } = this.parts;
    const work = (): Promise<void> =>
      recomputer.computeIn(transaction, undefined, (catchUp) => catchUp.afterMigration());
    await (context.channel.asOwner?.(work) ?? work());
  }
}
