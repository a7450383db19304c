import type { QueryRunner } from 'typeorm';

/**
 * A query runner knows only of the transactions that it starts itself. Told of the others, such as
 * a raw `BEGIN`, it joins them in `save` and nests savepoints in them in `transaction`.
 */
export function markTransaction(runner: QueryRunner, active: boolean): void {
  const flags = runner as { isTransactionActive: boolean; transactionDepth?: number };
  flags.isTransactionActive = active;
  flags.transactionDepth = active ? 1 : 0;
}

/**
 * Before 0.3.22, a runner stops counting its transaction before it sends COMMIT. Rules run inside
 * that statement, and one that starts a transaction must still get a savepoint.
 */
export function countOpenTransaction(runner: QueryRunner): void {
  if (!(runner as { transactionDepth?: number }).transactionDepth) markTransaction(runner, true);
}

/** Whether `commitTransaction` would only release a savepoint. Its events don't say. */
export function isInNestedTransaction(runner: QueryRunner): boolean {
  return ((runner as { transactionDepth?: number }).transactionDepth ?? 0) > 1;
}
