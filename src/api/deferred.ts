import { type DataSource, type EntityManager, InstanceChecker } from 'typeorm';
import { ComputedError } from '../errors';
import { backOff } from '../writes/retry';
import { withSession } from '../writes/runtime';
import type { Session } from '../writes/session';
import { dataSourceOf } from '../typeorm/manager';

/** The options of {@link deferred}. */
export interface DeferredOptions {
  /**
   * How often to run the whole block again after a deadlock or a failed serialisation. None by
   * default, and none inside another transaction, which such a failure ends.
   */
  readonly retries?: number;
  readonly isolation?: 'READ UNCOMMITTED' | 'READ COMMITTED' | 'REPEATABLE READ' | 'SERIALIZABLE';
}

/**
 * Runs `work` in one transaction and recomputes once, at its end. Until then, stored fields read
 * as they were.
 *
 * @example
 * await deferred(dataSource, async (manager) => {
 *   for (const line of lines) await manager.save(line);
 * });
 */
export async function deferred<T>(
  source: DataSource | EntityManager,
  work: (manager: EntityManager) => Promise<T>,
  { retries = 0, isolation }: DeferredOptions = {},
): Promise<T> {
  if (!Number.isInteger(retries) || retries < 0) {
    throw new ComputedError(`deferred(): retries is ${retries}. Give a whole number, 0 or more.`);
  }
  const manager = InstanceChecker.isDataSource(source) ? source.manager : source;
  return withSession(dataSourceOf(manager), manager.queryRunner, async (session) => {
    const { runner, transactions, runtime } = session;
    const block = (inner: EntityManager): Promise<T> => postponing(session, () => work(inner));
    for (let attempt = 0; ; attempt++) {
      const { current: outer, commits } = transactions;
      try {
        return await (isolation
          ? runner.manager.transaction(isolation, block)
          : runner.manager.transaction(block));
      } catch (error) {
        const undone = !outer && transactions.commits === commits;
        if (!undone || attempt === retries || !runtime.dialect.isConflict(error)) throw error;
      }
      await backOff(attempt + 1);
    }
  });
}

async function postponing<T>(
  { transactions, line, recomputer }: Session,
  work: () => Promise<T>,
): Promise<T> {
  const transaction = transactions.current!;
  let result: T;
  transaction.deferrals++;
  try {
    result = await work();
  } finally {
    transaction.deferrals--;
  }
  await line.inTurn(async () => {
    transaction.assertUsable();
    if (transaction.deferrals === 0) await recomputer.settle(transaction);
  });
  return result;
}
