import { type DataSource, type EntityManager, InstanceChecker } from 'typeorm';
import { ComputedError } from '../errors';
import { backOff, runAttempt } from '../writes/retry';
import { type Session, withSession } from '../writes/session';
import { dataSourceOf } from '../typeorm/manager';

/** The options of {@link deferred}. */
export interface DeferredOptions {
  /**
   * How often to run the whole block again after a deadlock or a failed serialisation. None by
   * default, and none inside another transaction, which such a failure ends. With two or more, the
   * block also gives way where it is about to deadlock in a tree, which saves every writer a second's wait.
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
    const run = (): Promise<T> =>
      isolation ? runner.manager.transaction(isolation, block) : runner.manager.transaction(block);
    for (let attempt = 0; ; attempt++) {
      const { current: outer, commits } = transactions;
      try {
        return await (outer ? run() : runAttempt(session.context, attempt + 1, retries + 1, run));
      } catch (error) {
        const undone = !outer && transactions.commits === commits;
        if (!undone || attempt === retries || !runtime.dialect.isLostRace(error)) throw error;
      }
      await backOff(attempt + 1);
    }
  });
}

async function postponing<T>(
  { transactions, lock, pipeline }: Session,
  work: () => Promise<T>,
): Promise<T> {
  const transaction = transactions.current!;
  const result = await transaction.deferring(work);
  await lock.exclusively(async () => {
    transaction.assertUsable();
    if (transaction.recomputesAtOnce) await pipeline.bringUpToDate(transaction);
  });
  return result;
}
