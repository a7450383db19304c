import type { Logger, QueryRunner } from 'typeorm';

export interface Line {
  readonly sql: string;
  readonly parameters?: unknown[];
  readonly runner?: QueryRunner;
}

/** A custom logger, as an application would write one. */
export class RecordingLogger implements Logger {
  queries: Line[] = [];
  errors: (Line & { error: string | Error })[] = [];
  slow: (Line & { ms: number })[] = [];
  warnings: string[] = [];

  clear(): void {
    Object.assign(this, new RecordingLogger());
  }

  matching(pattern: RegExp): Line[] {
    return this.queries.filter(({ sql }) => pattern.test(sql));
  }

  logQuery(sql: string, parameters?: unknown[], runner?: QueryRunner): void {
    this.queries.push({ sql, parameters, runner });
  }

  logQueryError(error: string | Error, sql: string, parameters?: unknown[]): void {
    this.errors.push({ error, sql, parameters });
  }

  logQuerySlow(ms: number, sql: string, parameters?: unknown[]): void {
    this.slow.push({ ms, sql, parameters });
  }

  log(level: string, message: string): void {
    if (level === 'warn') this.warnings.push(message);
  }

  logSchemaBuild(): void {}

  logMigration(): void {}
}
