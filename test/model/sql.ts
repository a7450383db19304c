import type { Row, TableName } from './world';

function literal(value: unknown): string {
  return typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : String(value);
}

const names = (columns: string[]) => columns.map((name) => `"${name}"`).join(', ');

export function whereSql(where: Row): string {
  const tests = Object.entries(where).map(([name, value]) =>
    value === null ? `"${name}" IS NULL` : `"${name}" = ${literal(value)}`,
  );
  return tests.join(' AND ') || '1 = 1';
}

export function insertSql(table: TableName, row: Row): string {
  const values = Object.values(row).map(literal).join(', ');
  return `INSERT INTO "${table}" (${names(Object.keys(row))}) VALUES (${values})`;
}

export function upsertSql(table: TableName, row: Row, key: string[]): string {
  const changes = Object.keys(row).map((name) => `"${name}" = excluded."${name}"`);
  return `${insertSql(table, row)} ON CONFLICT (${names(key)}) DO UPDATE SET ${changes.join(', ')}`;
}

export function updateSql(table: TableName, where: Row, changes: Row): string {
  const list = Object.entries(changes).map(([name, value]) => `"${name}" = ${literal(value)}`);
  return `UPDATE "${table}" SET ${list.join(', ')} WHERE ${whereSql(where)}`;
}

export function deleteSql(table: TableName, where: Row): string {
  return `DELETE FROM "${table}" WHERE ${whereSql(where)}`;
}
