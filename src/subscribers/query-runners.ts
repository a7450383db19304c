import type { DataSource, QueryRunner } from 'typeorm';
import type { Connections } from '../dialects/dialect';
import { type Attachment, type ManagedRunner, type Runtime, SESSION } from '../writes/runtime';
import { Session } from '../writes/session';
import { markTransaction } from '../typeorm/transaction-flags';

/**
 * Gives every query runner a session. All writes pass through a runner, raw SQL too, and no event
 * can both open a transaction around one and be sure to close it.
 */
export function interceptQueryRunners(
  { driver }: DataSource,
  attachment: Attachment,
  connections: Connections,
): void {
  driver.createQueryRunner = (mode) => {
    const { runtime } = attachment;
    if (!runtime || (mode === 'slave' && driver.isReplicated))
      return connections.createRunner(mode);

    const enclosing = runtime.scopes.innermost()?.owner;
    if (!runtime.shared?.transactions.current) runtime.shared = undefined;
    const joined = (connections.single ? enclosing : undefined) ?? runtime.shared;
    if (!joined) return openSession(runtime, connections.createRunner(mode), enclosing);
    joined.users++;
    return joined.runner;
  };
}

function openSession(
  runtime: Runtime,
  runner: ManagedRunner,
  enclosing: Session | undefined,
): QueryRunner {
  const session = new Session(runtime, runner, enclosing);
  const { transactions, line, recomputer } = session;
  const stock = Object.getPrototypeOf(runner) as QueryRunner;
  runner[SESSION] = session;

  runner.query = ((...args: Parameters<QueryRunner['query']>) =>
    session.query(args[0], () => stock.query.apply(runner, args))) as QueryRunner['query'];

  runner.startTransaction = async (isolationLevel) => {
    // A raw COMMIT, or a commit that failed, ended the last one without the runner's knowledge.
    if (!transactions.current) markTransaction(runner, false);
    try {
      await stock.startTransaction.call(runner, isolationLevel);
    } catch (error) {
      if (!transactions.current) markTransaction(runner, false);
      throw error;
    }
  };

  runner.beforeMigration = () => {
    recomputer.schema.changesSchema = true;
    return stock.beforeMigration.call(runner);
  };

  runner.release = async () => {
    const closing = runtime.attachment.runtime !== runtime;
    if (!closing) {
      session.users = Math.max(session.users - 1, runtime.scopes.innermost(session) ? 1 : 0);
      if (session.users > 0) return;
      const transaction = transactions.current;
      // Each `dataSource.query` has a runner of its own, so one that only says BEGIN lives on.
      if (transaction?.foreign && session.statements === 1) runtime.shared = session;
      if (transaction && runtime.shared === session) return;
      if (transaction)
        await line.inTurn(async () => transactions.current && transactions.rollback(transaction));
    }
    return stock.release.call(runner);
  };
  return runner;
}
