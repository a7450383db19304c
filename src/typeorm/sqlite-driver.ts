import type { Database, Options, Statement } from 'better-sqlite3';
import type { DataSource, QueryRunner } from 'typeorm';

/** All that a runner asks of a prepared statement. */
type Runnable = Pick<Statement, 'reader' | 'run' | 'all'>;

interface SqliteRunner extends QueryRunner {
  stmtCache: unknown;
  /** This property is ours. See `withSubstitute`. */
  substitute?: Statement;
  getStmt(sql: string): Promise<Runnable>;
}

interface SqliteDriver {
  databaseConnection: Database;
  sqlite: new (file: string, options: Options) => Database;
  options: { key?: string; nativeBinding?: string };
  createQueryRunner(): SqliteRunner;
}

/** Gives a statement that means the same once the named `integers` are bound, if there is one. */
type Rewrite = (sql: string) => { readonly sql: string; readonly integers: object } | undefined;

function driverOf(dataSource: DataSource): SqliteDriver {
  return dataSource.driver as unknown as SqliteDriver;
}

/** The engine prepares its own statements, which costs a tenth of a trip through a query runner. */
export function sqliteDatabaseOf(dataSource: DataSource): Database {
  return driverOf(dataSource).databaseConnection;
}

/** Whether the application has called `defaultSafeIntegers`, which has no getter. */
export function sqliteLoadsBigInts(dataSource: DataSource): boolean {
  return typeof sqliteDatabaseOf(dataSource).prepare('SELECT 1').pluck().get() === 'bigint';
}

/** It never waits. `prepareDatabase` isn't run for it, because the application may keep the handle that it gets there. */
export function openReadOnlySqlite(dataSource: DataSource, file: string): Database {
  const { sqlite: Sqlite, options } = driverOf(dataSource);
  const { key, nativeBinding } = options;
  const database = new Sqlite(file, { readonly: true, timeout: 0, nativeBinding });
  if (key) database.pragma(`key = ${JSON.stringify(key)}`);
  return database;
}

/** Has a statement of another connection answer `query`, which still gets TypeORM's log and events. */
export async function withSubstitute<T>(
  runner: QueryRunner,
  statement: Statement,
  query: () => Promise<T>,
): Promise<T> {
  (runner as SqliteRunner).substitute = statement;
  return query().finally(() => ((runner as SqliteRunner).substitute = undefined));
}

/**
 * TypeORM gives every caller the same query runner, so one caller's rollback takes another's
 * writes. This makes a runner for each, all sharing the first one's prepared statements.
 */
export function separateSqliteRunners(dataSource: DataSource, rewrite: Rewrite): () => QueryRunner {
  const driver = driverOf(dataSource);
  const sharedRunner = driver.createQueryRunner.bind(driver);
  const Stock = sharedRunner().constructor as new (driver: SqliteDriver) => SqliteRunner;

  class SeparateRunner extends Stock {
    override stmtCache = sharedRunner().stmtCache;

    override getStmt(sql: string): Promise<Runnable> {
      if (this.substitute?.source === sql) return Promise.resolve(this.substitute);
      const rewritten = rewrite(sql);
      if (!rewritten) return super.getStmt(sql);
      return super.getStmt(rewritten.sql).then((statement) => ({
        reader: statement.reader,
        all: (...values) => statement.all(...values, rewritten.integers),
        run: (...values) => statement.run(...values, rewritten.integers),
      }));
    }
  }
  return () => new SeparateRunner(driver);
}
