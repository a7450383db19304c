import type { DataSource } from 'typeorm';

/** Whether TypeORM's result cache, which by default lives in a table, stores a query's result with this statement. */
export function storesCachedResult({ options: { cache } }: DataSource, sql: string): boolean {
  if (!cache) return false;
  const table = (typeof cache === 'object' && cache.tableName) || 'query-result-cache';
  return sql.startsWith(`INSERT INTO "${table}"`) || sql.startsWith(`UPDATE "${table}"`);
}
