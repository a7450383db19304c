import type { DataSource } from 'typeorm';

/** The `schema` option, or else the first of the search path, which the driver asks for on connecting. */
export function postgresSchemaOf({ driver }: DataSource): string {
  return driver.schema ?? 'public';
}

export function postgresPoolSize({ options }: DataSource): number | undefined {
  return (options.extra as { max?: number } | undefined)?.max ?? options.poolSize;
}

/** `pg.defaults.parseInputDatesAsUTC`, on the copy of `pg` that TypeORM has loaded. */
export function postgresWritesDatesInUtc({ driver }: DataSource): boolean {
  const { postgres } = driver as { postgres?: { defaults?: { parseInputDatesAsUTC?: boolean } } };
  return postgres?.defaults?.parseInputDatesAsUTC ?? false;
}
