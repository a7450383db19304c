import type { DataSource } from 'typeorm';
import { runAll } from '../support/connection';

/** The accounts that every writer books on. They are renamed and moved, but never deleted. */
export const SHARED_ACCOUNTS = 121;
export const ROOT = 1;
const LINES = 2000;

/** One tree, five levels deep. Each row's label starts with the writer that owns it. */
export function plantTree(dataSource: DataSource, writers: number): Promise<void> {
  const label = `'w' || n % ${writers} || ' seed ' || n`;
  return runAll(dataSource, [
    `INSERT INTO account (kind, name, "allowedCost", "parentId")
      SELECT CASE WHEN n = ${ROOT} THEN 'contract' WHEN n <= 4 THEN 'project' ELSE 'cost-control' END,
        ${label}, 1000, nullif((n + 1) / 3, 0)
      FROM generate_series(1, ${SHARED_ACCOUNTS}) AS n ORDER BY n`,
    `INSERT INTO cost_line (description, quantity, "unitPrice", posted, "accountId")
      SELECT ${label}, 1 + n % 9, n / 100.0, n % 5 > 0, 1 + n % ${SHARED_ACCOUNTS}
      FROM generate_series(1, ${LINES}) AS n`,
    'ANALYZE account, cost_line',
  ]);
}
