import type { Client, ClientBase, ClientConfig, Pool } from 'pg';
import type { DataSource, QueryRunner } from 'typeorm';

/** The `schema` option, or else the first of the search path, which the driver asks for on connecting. */
export function postgresSchemaOf({ driver }: DataSource): string {
  return driver.schema ?? 'public';
}

export function postgresPoolSize({ options }: DataSource): number | undefined {
  return (options.extra as { max?: number } | undefined)?.max ?? options.poolSize;
}

/** Calls `listener` each time that the primary's pool hands out a client, before anyone uses it. */
export function onPostgresClient(
  { driver }: DataSource,
  listener: (client: ClientBase) => void,
): void {
  (driver as { master?: Pool }).master?.on('acquire', listener);
}

/** The primary's pool, which exists while the data source is initialized. */
export function postgresPoolOf({ driver }: DataSource): Pool {
  return (driver as unknown as { master: Pool }).master;
}

/** A client like those of the primary's pool, but outside it. The pool's options win over `defaults`. */
export function createPostgresClient(dataSource: DataSource, defaults: ClientConfig): Client {
  const pool = postgresPoolOf(dataSource) as Pool & { Client: typeof Client };
  // The pool hides the password from enumeration, so a spread would lose it.
  const options = Object.getOwnPropertyDescriptors(pool.options);
  return new pool.Client(Object.defineProperties({ ...defaults }, options));
}

/** Unlike `connect()`, this takes no client from the pool. */
export function postgresClientOf(runner: QueryRunner): ClientBase | undefined {
  return (runner as { databaseConnection?: ClientBase }).databaseConnection;
}

/** Has the pool close the runner's connection and not reuse it, as TypeORM does when one breaks. */
export function discardPostgresClient(runner: QueryRunner, cause: unknown): Promise<void> {
  const internals = runner as unknown as {
    releasePostgresConnection(cause: unknown): Promise<void>;
  };
  return internals.releasePostgresConnection(cause);
}

/** `pg.defaults.parseInputDatesAsUTC`, on the copy of `pg` that TypeORM has loaded. */
export function postgresWritesDatesInUtc({ driver }: DataSource): boolean {
  const { postgres } = driver as { postgres?: { defaults?: { parseInputDatesAsUTC?: boolean } } };
  return postgres?.defaults?.parseInputDatesAsUTC ?? false;
}
