import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DataSource, type DataSourceOptions } from 'typeorm';
import { withComputed } from 'typeorm-computed';
import { withPragmas } from '../speed/databases/sqlite';
import { onCleanup } from '../support/cleanup';
import { runAll, scalar } from '../support/connection';
import { createSchema } from '../support/postgres';

export type DatabaseName = 'sqlite' | 'postgres';
export type Entities = (new () => object)[];

/** SQL for a table `numbers` with the column `i`, from 1 to `count`, before a statement that reads it. */
export function numbers(count: number): string {
  return `WITH RECURSIVE numbers (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM numbers WHERE i < ${count})`;
}

/** SQL for the time that is `seconds` after the start of 2020, in the spelling that TypeORM writes. */
export function timeSql(database: DatabaseName, seconds: string): string {
  return database === 'sqlite'
    ? `strftime('%Y-%m-%d %H:%M:%f', 1577836800 + ${seconds}, 'unixepoch')`
    : `to_timestamp(1577836800 + ${seconds})`;
}

export function timeAt(seconds: number): Date {
  return new Date(Date.UTC(2020, 0) + 1000 * seconds);
}

export function timeType(database: DatabaseName): 'datetime' | 'timestamptz' {
  return database === 'sqlite' ? 'datetime' : 'timestamptz';
}

/** A new database with these entities and rows, which is removed at clean-up. */
export async function open(
  database: DatabaseName,
  entities: Entities,
  seed: readonly string[],
  flavour: 'computed' | 'plain' = 'computed',
): Promise<DataSource> {
  const options = database === 'postgres' ? (await createSchema()).options : newFile();
  const created = new DataSource({ ...options, entities, synchronize: true });
  const dataSource = await (flavour === 'plain' ? created : withComputed(created)).initialize();
  onCleanup(() => dataSource.destroy());
  await runAll(dataSource, seed);
  if (database === 'postgres') {
    const tables = `SELECT string_agg(quote_ident(tablename), ', ') FROM pg_tables WHERE schemaname = current_schema()`;
    await dataSource.query(`VACUUM ANALYZE ${await scalar(dataSource, tables)}`);
  }
  return dataSource;
}

function newFile(): DataSourceOptions {
  const folder = mkdtempSync(join(tmpdir(), 'typeorm-computed-bench-'));
  onCleanup(() => rmSync(folder, { recursive: true }));
  return withPragmas({
    type: 'better-sqlite3',
    database: join(folder, 'bench.db'),
    enableWAL: true,
  });
}
