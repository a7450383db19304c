import type { DataSource, QueryRunner } from 'typeorm';
import type { Connections } from '../dialects/dialect';
import { patchInstance } from '../typeorm/patcher';
import { countOpenTransaction, markTransaction } from '../typeorm/transaction-flags';
import { type Attachment, type Runtime, warnOnce } from '../writes/runtime';
import { Session, sessionOf } from '../writes/session';

const SHARED_TRANSACTION =
  `dataSource.query('BEGIN') makes every caller in this process join that transaction until it ends, ` +
  `and its ROLLBACK undoes their writes too. Use dataSource.transaction(), or a query runner of your own.`;

/** A query runner is handed to several callers when they join its transaction. */
class RunnerUse {
  callers = 1;
  queries = 0;
}

const USE = Symbol('use');
type HookedRunner = QueryRunner & { [USE]?: RunnerUse };

/** Gives every query runner a session, which sees what events miss: raw SQL, query builders and a raw COMMIT. */
export function hookQueryRunners(
  { driver }: DataSource,
  attachment: Attachment,
  connections: Connections,
): void {
  patchInstance(driver, 'Driver.createQueryRunner', () => (mode) => {
    const { runtime } = attachment;
    if (!runtime || (mode === 'slave' && driver.isReplicated))
      return connections.createRunner(mode);

    const enclosing = runtime.scopes.innermost()?.runner;
    if (!sessionOf(runtime.sharedRunner)?.transactions.current) runtime.sharedRunner = undefined;
    const joined: HookedRunner | undefined =
      (connections.hasOneConnection ? enclosing : undefined) ?? runtime.sharedRunner;
    if (!joined) return hook(connections.createRunner(mode), runtime, sessionOf(enclosing));
    joined[USE]!.callers++;
    return joined;
  });
}

/** Whether only the caller who made the query runner has it. */
export function hasOneCaller(runner: HookedRunner): boolean {
  return runner[USE]!.callers === 1;
}

function hook(runner: HookedRunner, runtime: Runtime, enclosing: Session | undefined): QueryRunner {
  const session = new Session(runtime, runner, enclosing);
  const { transactions } = session;
  const use = (runner[USE] = new RunnerUse());

  patchInstance(runner, 'QueryRunner.query', (stock) => (...args: unknown[]) => {
    const [sql, values, isStructured] = args;
    use.queries++;
    return session.query({
      sql: String(sql),
      hasValues: Boolean(values) && (values as unknown[]).length !== 0,
      isStructured: Boolean(isStructured),
      send: (part) => Reflect.apply(stock, runner, part ? [part] : args) as Promise<unknown>,
    });
  });

  patchInstance(runner, 'QueryRunner.startTransaction', (stock) => async (isolationLevel) => {
    if (transactions.current) {
      countOpenTransaction(runner);
      return stock.call(runner, isolationLevel);
    }
    // A raw COMMIT, or a commit that failed, may have ended the last one without the runner's knowledge.
    markTransaction(runner, false);
    try {
      await stock.call(runner, isolationLevel);
    } finally {
      // BEGIN may have failed, or a write in `beforeTransactionStart` may have upset the runner's count.
      markTransaction(runner, transactions.current !== undefined);
    }
  });

  patchInstance(runner, 'QueryRunner.beforeMigration', (stock) => () => {
    session.schema.beginMigrating();
    return stock.call(runner);
  });

  patchInstance(runner, 'QueryRunner.release', (stock) => async () => {
    const isDestroyed = runtime.attachment.runtime !== runtime;
    if (isDestroyed || (await leave(session, use))) return stock.call(runner);
  });
  return runner;
}

/** One caller is done with the query runner. Resolves to whether its connection can go back to the pool. */
async function leave(session: Session, use: RunnerUse): Promise<boolean> {
  const { runtime, runner, lock, transactions, pipeline } = session;
  use.callers = Math.max(use.callers - 1, lock.isInCallback ? 1 : 0);
  if (use.callers > 0) return false;
  // The caller may not have awaited its last write, which takes us several statements.
  if (lock.isBusy) await lock.exclusively(() => Promise.resolve());
  const transaction = transactions.current;
  if (!transaction) return true;

  // Each `dataSource.query` has a runner of its own, so one that has only said BEGIN must live on.
  if (transaction.origin === 'statement' && use.queries === 1 && !transaction.hasFailed) {
    runtime.sharedRunner = runner;
    if (!runtime.connections.needsMutex) warnOnce(runtime, SHARED_TRANSACTION);
  }
  if (runtime.sharedRunner === runner) return false;
  // Whoever began it on the driver's client may still end it there.
  if (transaction.origin === 'driver') return true;
  await lock.exclusively(
    async () => transactions.current && pipeline.rollBack(transactions.current),
  );
  return true;
}
