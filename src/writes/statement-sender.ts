import type { Sequel } from '../dialects/dialect';
import { ANY_JOURNAL, TriggersChanged } from '../dialects/journal';
import { type Statement, mayWrite } from '../dialects/statement';
import { SchemaError, TransactionError } from '../errors';
import type { PipelineParts } from './pipeline';
import { hasQuerySubscriber } from './runtime';
import type { Transaction } from './transaction';

/** Hands the statement to TypeORM's own `query`. */
export type Send = (sequel?: Sequel) => Promise<unknown>;

/** A subscriber to query events would be told of a write, and might query, before we knew what had come of our part. */
export function mayShareRoundTrips({ runtime, schema }: PipelineParts): boolean {
  return runtime.schemaVerified && !schema.isChanging && !hasQuerySubscriber(runtime);
}

/** Sends the application's statements inside a transaction, and notes there what each has done. */
export class StatementSender {
  constructor(private readonly parts: PipelineParts) {}

  /** @param isLast The stored fields will probably be computed right after it. */
  async sendWrite(
    transaction: Transaction,
    statement: Statement,
    send: Send,
    isLast: boolean,
  ): Promise<unknown> {
    const { context, recomputer, schema } = this.parts;
    try {
      await recomputer.beforeWrite(transaction, statement);
    } catch (error) {
      // Outdated triggers are no reason to refuse `SELECT my_function()`, unless it does write.
      if (!(error instanceof SchemaError) || statement.kind !== 'may-write') throw error;
      transaction.assertUsable();
      const result = await this.send(transaction, statement, send);
      if (!(await context.channel.hasWritten())) return result;
      transaction.fail(error);
      throw error;
    }
    // An awaited transaction must be able to give up a wait for a lock, and keep its write.
    const readsAhead =
      isLast && transaction.hasEntries && !transaction.isAwaited && mayShareRoundTrips(this.parts);
    const result = await this.send(transaction, statement, () =>
      send(readsAhead ? 'recompute' : undefined),
    );
    // `beforeWrite` has noted this already. But a `beforeQuery` subscriber may have read since, which
    // recomputes and clears the note before the statement has run.
    if (transaction.hasTrackedWrite && !statement.isUnrelated) transaction.noteEntries();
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
    } catch (cause) {
      const error =
        cause instanceof TriggersChanged ? await this.parts.schema.explainChange(cause) : cause;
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
