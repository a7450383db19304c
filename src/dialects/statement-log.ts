import type { DataSource, QueryRunner } from 'typeorm';
import { loggedParameters } from './logged-parameters';

type ErrorTest = (error: unknown) => boolean;

/** A statement that has been sent, as the logger is told of it. */
export interface LoggedStatement {
  readonly sql: string;
  readonly parameters: unknown[] | undefined;
  /** Undefined unless the data source has a `maxQueryExecutionTime`. */
  readonly startedAt: number | undefined;
}

/**
 * Tells TypeORM's logger of the library's own statements on one connection, as a query runner does of
 * the application's. The `logging` option isn't read here, because a custom logger may ignore it.
 */
export class StatementLog {
  private readonly expected: ErrorTest[] = [];

  constructor(
    private readonly dataSource: DataSource,
    private readonly runner?: QueryRunner,
  ) {}

  /** Keeps errors that the caller handles out of the error log, until the returned function is called. */
  expectErrors(isExpected: ErrorTest): () => void {
    this.expected.push(isExpected);
    return () => void this.expected.splice(this.expected.lastIndexOf(isExpected), 1);
  }

  /** Runs and logs a statement of a synchronous driver. */
  run<T>(sql: string, parameters: readonly unknown[], run: () => T): T {
    const statement = this.started(sql, parameters);
    let result: T;
    try {
      result = run();
    } catch (error) {
      this.failed(statement, error);
      throw error;
    }
    this.succeeded(statement);
    return result;
  }

  started(sql: string, values: readonly unknown[] = []): LoggedStatement {
    const { logger, options } = this.dataSource;
    const parameters = loggedParameters(values);
    logger.logQuery(sql, parameters, this.runner);
    const startedAt = options.maxQueryExecutionTime ? performance.now() : undefined;
    return { sql, parameters, startedAt };
  }

  succeeded({ sql, parameters, startedAt }: LoggedStatement): void {
    if (startedAt === undefined) return;
    const { logger, options } = this.dataSource;
    const ms = performance.now() - startedAt;
    // TypeORM 0.3 gives its loggers whole milliseconds, and they print what they get.
    if (ms > (options.maxQueryExecutionTime || Infinity))
      logger.logQuerySlow(Math.round(ms), sql, parameters, this.runner);
  }

  /** @param shown What the logger gets in place of the error. */
  failed({ sql, parameters }: LoggedStatement, error: unknown, shown = error): void {
    if (this.expected.some((isExpected) => isExpected(error))) return;
    this.dataSource.logger.logQueryError(shown as Error | string, sql, parameters, this.runner);
  }
}
