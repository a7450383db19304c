import type { Database, Statement } from 'better-sqlite3';
import type { DataSource } from 'typeorm';
import {
  openReadOnlySqlite,
  sqliteDatabaseOf,
  sqliteLoadsBigInts,
} from '../../typeorm/sqlite-driver';
import { namesIn } from './sqlite-statements';

const ABOUT_THE_CONNECTION = ['changes', 'total_changes', 'last_insert_rowid'];

/** `PRAGMA case_sensitive_like` shows here too, because it registers a `like` function. */
const ADDED_NAMES = `SELECT lower(name) FROM sqlite_temp_master UNION SELECT name FROM pragma_function_list WHERE NOT builtin`;

/**
 * Prepares a read on a new connection to the same file, if it means the same there. The caller closes
 * it: one that stayed open would keep the application from changing `journal_mode` or `locking_mode`.
 */
export function prepareOnSecondConnection(
  dataSource: DataSource,
  sql: string,
): Statement | undefined {
  const first = sqliteDatabaseOf(dataSource);
  // The full path, since the process may have changed its directory. It is '' for a database in memory.
  const [{ file }] = first.pragma('database_list') as { file: string }[];
  if (!file) return undefined;
  let second: Database | undefined;
  try {
    second = openReadOnlySqlite(dataSource, file);
    // Without WAL, a large transaction locks readers out, and then this throws SQLITE_BUSY.
    const statement = second.prepare(sql).safeIntegers(sqliteLoadsBigInts(dataSource));
    if (!dependsOnFirst(sql, first, second)) return statement;
  } catch {
    // Or it names a table that only the first connection has. There it gets its result, or its error.
  }
  second?.close();
  return undefined;
}

/** For example, a temporary table may hide one in the file, or the application may have replaced `upper`. */
function dependsOnFirst(sql: string, first: Database, second: Database): boolean {
  const [onFirst, onSecond] = [first, second].map((each) =>
    each.prepare<[], string>(ADDED_NAMES).pluck().all(),
  );
  const names = namesIn(sql);
  const onlyOnFirst = onFirst.filter((name) => !onSecond.includes(name));
  return [...ABOUT_THE_CONNECTION, ...onlyOnFirst].some((name) => names.has(name));
}
