import { ANY_JOURNAL } from '../dialects/journal';
import type { Statement } from '../dialects/statement';
import { TransactionError } from '../errors';
import { retryingConflicts } from './retry';
import type { Session } from './session';
import type { Transaction } from './transaction';

/** Sends the statement as TypeORM would have. */
type Send = () => Promise<unknown>;

/** What a statement that begins or ends a transaction resolves to. */
const NO_ROWS = Object.freeze([]);

/** Runs a statement that the session's runner was given. The caller holds the session's turn. */
export function runStatement(session: Session, sql: string, send: Send): Promise<unknown> {
  const { dialect } = session.runtime;
  const transaction = session.transactions.current;
  // Even inside `deferred`: afterwards the connection may not reach the rows that were written.
  if (dialect.switchesTenant(sql) && transaction?.dirty && !session.save?.writing) {
    transaction.assertUsable();
    return session.recomputer.settle(transaction).then(() => dispatch(session, sql, send));
  }
  return dispatch(session, sql, send);
}

function dispatch(session: Session, sql: string, send: Send): Promise<unknown> {
  const statement = session.runtime.dialect.classify(sql);
  const transaction = session.transactions.current;
  if (statement.kind === 'schema') return changeSchema(session, transaction, send);
  return transaction
    ? inTransaction(session, transaction, statement, sql, send)
    : outsideTransaction(session, statement, sql, send);
}

async function outsideTransaction(
  session: Session,
  statement: Statement,
  sql: string,
  send: Send,
): Promise<unknown> {
  const { transactions, recomputer, runtime, line } = session;
  switch (statement.kind) {
    case 'begin':
      await transactions.begin('write', sql);
      return NO_ROWS;
    case 'savepoint': {
      if (!runtime.dialect.capabilities.savepointBeginsTransaction) return send();
      // On SQLite, this begins a transaction.
      const transaction = await transactions.begin('write');
      transaction.begunBy = statement.name;
      return inTransaction(session, transaction, statement, sql, send);
    }
    case 'rollback':
      // A commit that failed has rolled back already.
      return NO_ROWS;
    case 'write':
      if (runtime.attachment.eventual && !runtime.connectionTurns) {
        await recomputer.schema.readyToWrite();
        return retryingConflicts(recomputer.context, send);
      }
      return transactions.alone('write', (transaction) => write(session, transaction, sql, send));
    default:
      return line.withConnection(send);
  }
}

async function inTransaction(
  session: Session,
  transaction: Transaction,
  statement: Statement,
  sql: string,
  send: Send,
): Promise<unknown> {
  const { transactions, recomputer, save } = session;
  if (statement.kind === 'rollback' || statement.kind === 'commit') {
    return end(session, transaction, statement.kind, sql);
  }
  if (statement.kind === 'release' && transaction.endsWithRelease(statement.name)) {
    return end(session, transaction, 'commit', 'COMMIT');
  }
  if (statement.kind !== 'rollback-to') transaction.assertUsable();

  const postponed = transaction.postpones || save?.writing;
  if (statement.kind === 'write') {
    const run = (): Promise<unknown> => write(session, transaction, sql, send);
    return postponed ? run() : transactions.atomically(transaction, run);
  }
  if (statement.kind === 'read' && transaction.dirty && !postponed)
    await recomputer.settle(transaction);

  const result = await sendWithin(session, transaction, send);
  if (statement.kind === 'savepoint') transaction.savepoint(statement.name);
  if (statement.kind === 'release') transaction.release(statement.name);
  if (statement.kind === 'rollback-to') transaction.rollBackTo(statement.name);
  return result;
}

async function end(
  session: Session,
  transaction: Transaction,
  how: 'commit' | 'rollback',
  sql: string,
): Promise<unknown> {
  const { transactions, save } = session;
  if (/\band\s+chain\b/i.test(sql)) {
    throw new TransactionError(
      `AND CHAIN is not supported. End the transaction, and BEGIN another.`,
    );
  }
  if (how === 'rollback') {
    await transactions.rollback(transaction);
  } else {
    if (save?.started && !save.freshened) session.awaitsValues(transaction, save);
    await transactions.commit(transaction, sql);
  }
  return NO_ROWS;
}

async function write(
  session: Session,
  transaction: Transaction,
  sql: string,
  send: Send,
): Promise<unknown> {
  const { recomputer } = session;
  await recomputer.beforeWrite(transaction);
  const result = await sendWithin(session, transaction, send);
  // A query subscriber's read may have settled the transaction before the statement ran.
  transaction.dirty ||= transaction.wrote;
  // A migration's refill is about rows that were there before: a fault in one must not undo it.
  if (
    recomputer.schema.changesSchema &&
    ANY_JOURNAL.test(sql) &&
    (await recomputer.schema.ready())
  ) {
    const { channel } = recomputer.context;
    const refill = (): Promise<number> =>
      recomputer.computeIn(transaction, undefined, () => recomputer.catchUp(transaction, 'all'));
    await (channel.asOwner?.(refill) ?? refill());
  }
  return result;
}

async function sendWithin(
  { recomputer }: Session,
  transaction: Transaction,
  send: Send,
): Promise<unknown> {
  try {
    return await send();
  } catch (error) {
    const { channel, dialect } = recomputer.context;
    if (!channel.survivedError()) transaction.fail(error, dialect.isConflict(error));
    if (!transaction.awaited || !dialect.isLockTimeout(error)) throw error;
    throw new TransactionError(
      `This write runs inside a transaction's callback but on another connection, and waits for a ` +
        `row that the transaction has locked. Use the transaction's manager, not a global repository.`,
      { cause: error },
    );
  }
}

/** It may drop triggers, and may fire them too. */
async function changeSchema(
  session: Session,
  transaction: Transaction | undefined,
  send: Send,
): Promise<unknown> {
  const { runtime, recomputer, transactions, line } = session;
  transaction?.assertUsable();
  recomputer.schema.changesSchema = true;
  const change: Send = () => {
    recomputer.context.channel.beforeSchemaChange();
    return send();
  };
  const result = await (transaction
    ? sendWithin(session, transaction, change)
    : line.withConnection(change));
  runtime.schemaVerified = false;
  if (!transaction) await transactions.catchUpIfConvenient();
  else if (transaction.mode === 'write') transaction.dirty = true;
  else transaction.leaveBacklog(undefined);
  return result;
}
