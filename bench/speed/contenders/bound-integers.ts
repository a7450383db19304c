import type { Statement } from 'better-sqlite3';
import type { DataSource } from 'typeorm';
import { bindIntegers } from '../../../src/dialects/sqlite/bind-integers';
import type { Contender } from './contender';

interface SqliteRunner {
  getStmt(sql: string): Promise<Pick<Statement, 'reader' | 'run' | 'all'>>;
}

/**
 * Gives a rival the library's reuse of SQLite statements. Stock TypeORM writes numbers into its SQL,
 * so SQLite compiles every save anew, along with the triggers that it fires.
 */
export function withBoundIntegers(stock: Contender): Contender {
  return {
    ...stock,
    dataSource: (options, amounts) => bindIntegersIn(stock.dataSource!(options, amounts)),
  };
}

function bindIntegersIn(dataSource: DataSource): DataSource {
  // TypeORM gives every caller this one runner.
  const runner = dataSource.driver.createQueryRunner('master') as unknown as SqliteRunner;
  const prepare = runner.getStmt.bind(runner);
  runner.getStmt = (sql) => {
    const bound = bindIntegers(sql);
    if (!bound) return prepare(sql);
    return prepare(bound.sql).then((statement) => ({
      reader: statement.reader,
      all: (...values) => statement.all(...values, bound.integers),
      run: (...values) => statement.run(...values, bound.integers),
    }));
  };
  return dataSource;
}
