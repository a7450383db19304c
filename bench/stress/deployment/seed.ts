import type { DataSource } from 'typeorm';
import { SHARED_ACCOUNTS } from '../tree';

/** The label of the lines that no server writes to. */
export const UNTOUCHED = 'untouched';

const LINES_PER_ACCOUNT = 1000;
const LINES_PER_STATEMENT = 100_000;
/** The servers keep a ledger of their own lines. These are spread evenly among the others. */
const OWNED_LINES = 2000;

export function accountsFor(lines: number): number {
  return Math.max(SHARED_ACCOUNTS, Math.ceil(lines / LINES_PER_ACCOUNT));
}

/** One tree. Neighbouring lines are on different accounts, as when they are booked over time. */
export async function seed(dataSource: DataSource, lines: number, servers: number): Promise<void> {
  const accounts = accountsFor(lines);
  const stride = Math.ceil(lines / OWNED_LINES);
  await dataSource.query(
    `INSERT INTO account (kind, name, "allowedCost", "parentId")
      SELECT 'cost-control', 'w' || n % ${servers} || ' seed ' || n, 1000, nullif((n + 1) / 3, 0)
      FROM generate_series(1, ${accounts}) AS n ORDER BY n`,
  );
  for (let done = 0; done < lines; done += LINES_PER_STATEMENT) {
    await dataSource.query(
      `INSERT INTO cost_line (description, quantity, "unitPrice", posted, "accountId")
        SELECT CASE n % ${stride} WHEN 0 THEN 'w' || n / ${stride} % ${servers} || ' seed ' || n ELSE '${UNTOUCHED}' END,
          1 + n % 9, 1 + n % 9973 / 100.0, n % 7 > 0, 1 + (n + n / ${accounts}) % ${accounts}
        FROM generate_series(${done + 1}, ${Math.min(lines, done + LINES_PER_STATEMENT)}) AS n`,
    );
  }
  await dataSource.query('VACUUM ANALYZE account, cost_line');
}
