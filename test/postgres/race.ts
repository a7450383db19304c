import type { DataSource, EntityManager } from 'typeorm';
import { until } from '../support/until';

export type Write = (manager: EntityManager) => Promise<unknown>;

export async function begin(
  dataSource: DataSource,
  isolation?: 'REPEATABLE READ' | 'SERIALIZABLE',
) {
  const runner = dataSource.createQueryRunner();
  await runner.startTransaction(isolation);
  const [{ pid }] = await runner.query('SELECT pg_backend_pid() AS pid');
  const end = (how: 'commitTransaction' | 'rollbackTransaction') => () =>
    runner[how]().finally(() => runner.release());
  return {
    manager: runner.manager,
    commit: end('commitTransaction'),
    rollback: end('rollbackTransaction'),
    /** Resolves once another connection is waiting for one of this transaction's locks. */
    blocksAnother: () =>
      until(async () => {
        const sql = 'SELECT FROM pg_stat_activity WHERE $1 = ANY(pg_blocking_pids(pid))';
        return (await dataSource.query(sql, [pid])).length > 0;
      }),
  };
}

/**
 * Makes the first write and holds its transaction open until the second is waiting for it. Resolves
 * to the second's error, if it has one.
 */
export async function race(dataSource: DataSource, first: Write, second: Write): Promise<unknown> {
  const leader = await begin(dataSource);
  await first(leader.manager);
  const follower = dataSource.transaction(second).then(
    () => undefined,
    (error) => error,
  );
  await leader.blocksAnother();
  await leader.commit();
  return follower;
}
