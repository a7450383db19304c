import { isDeepStrictEqual } from 'node:util';
import type { DataSource } from 'typeorm';

export type EntityName = 'Account' | 'CostLine';

/** The inputs of an account or a line. Every edit gives it a label that no row has had. */
export interface Row {
  readonly entity: EntityName;
  readonly label: string;
  readonly parentId: number | null;
  readonly money: string;
  readonly quantity: number | null;
  readonly posted: boolean | null;
}

export interface StoredRow extends Row {
  readonly id: number;
}

/** Without `before` it is an insert, and without `after` a delete. */
export interface Change {
  readonly before?: StoredRow;
  readonly after?: Row & { id?: number };
}

const SELECTS: Record<EntityName, string> = {
  Account: `SELECT 'Account' AS entity, id, name AS label, "parentId", "allowedCost" AS money,
    NULL::int AS quantity, NULL::boolean AS posted FROM account`,
  CostLine: `SELECT 'CostLine' AS entity, id, description AS label, "accountId" AS "parentId",
    "unitPrice" AS money, quantity, posted FROM cost_line`,
};

export function readOwnedRows(dataSource: DataSource, owner: string): Promise<StoredRow[]> {
  const rows = Object.values(SELECTS).join(' UNION ALL ');
  return dataSource.query(`SELECT * FROM (${rows}) AS r WHERE label LIKE $1`, [`${owner} %`]);
}

export function readRow(dataSource: DataSource, { entity, id }: StoredRow): Promise<StoredRow[]> {
  return dataSource.query(`${SELECTS[entity]} WHERE id = $1`, [id]);
}

export function applied(rows: readonly StoredRow[], changes: readonly Change[]): Row[] {
  const gone = new Set(changes.map(({ before }) => before));
  return [...rows.filter((row) => !gone.has(row)), ...changes.flatMap(({ after }) => after ?? [])];
}

/** Ignores ids, which a writer never learns when the answer to its insert is lost. */
export function differences(expected: readonly Row[], found: readonly Row[]): string[] {
  const [wanted, actual] = [expected, found].map(
    (rows) => new Map(rows.map((row) => [`${row.entity} '${row.label}'`, { ...row, id: 0 }])),
  );
  const problems = [...new Set([...wanted.keys(), ...actual.keys()])].flatMap((name) => {
    if (!actual.has(name)) return `${name} is missing`;
    if (!wanted.has(name)) return `${name} should not be there`;
    if (isDeepStrictEqual(wanted.get(name), actual.get(name))) return [];
    return `${name} is ${JSON.stringify(actual.get(name))}, not ${JSON.stringify(wanted.get(name))}`;
  });
  return actual.size < found.length ? [...problems, 'a row was inserted twice'] : problems;
}
