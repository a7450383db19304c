import type { Database } from 'better-sqlite3';
import type { DataSource, QueryRunner } from 'typeorm';

interface SqliteDriver {
  databaseConnection: Database;
  queryRunner: (QueryRunner & { stmtCache: unknown }) | undefined;
  createQueryRunner(): QueryRunner & { stmtCache: unknown };
}

function driverOf(dataSource: DataSource): SqliteDriver {
  return dataSource.driver as unknown as SqliteDriver;
}

/** The engine prepares its own statements, which costs a tenth of a trip through a query runner. */
export function sqliteDatabaseOf(dataSource: DataSource): Database {
  return driverOf(dataSource).databaseConnection;
}

/**
 * TypeORM gives every caller the same query runner, so one caller's rollback takes another's
 * writes. This makes a runner for each, all sharing the first one's prepared statements.
 */
export function separateSqliteRunners(dataSource: DataSource): () => QueryRunner {
  const driver = driverOf(dataSource);
  const sharedRunner = driver.createQueryRunner.bind(driver);
  return () => {
    const { stmtCache, constructor } = sharedRunner();
    const Runner = constructor as new (driver: SqliteDriver) => ReturnType<typeof sharedRunner>;
    const runner = new Runner(driver);
    runner.stmtCache = stmtCache;
    return runner;
  };
}
