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

/** Whether `commitTransaction` would only release a savepoint. Its events don't say. */
export function isInNestedTransaction(runner: QueryRunner): boolean {
  return ((runner as { transactionDepth?: number }).transactionDepth ?? 0) > 1;
}
