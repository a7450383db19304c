import { DataSource, type DataSourceOptions } from 'typeorm';
import { withComputed } from '../api/with-computed';

/** TypeORM's options, less those that {@link createTestDataSource} decides. */
export type TestDataSourceOptions = Partial<
  Omit<Extract<DataSourceOptions, { type: 'better-sqlite3' }>, 'type' | 'database' | 'entities'>
>;

/**
 * An initialized data source on a new in-memory SQLite database, with the entities' tables and
 * computed fields set up. Destroy it when the test ends.
 *
 * @example
 * const dataSource = await createTestDataSource([Account, CostLine]);
 */
export function createTestDataSource(
  entities: NonNullable<DataSourceOptions['entities']>,
  options: TestDataSourceOptions = {},
): Promise<DataSource> {
  const synchronize = options.migrations === undefined;
  const defaults = { synchronize, migrationsRun: !synchronize };
  return withComputed(
    new DataSource({
      ...defaults,
      ...options,
      type: 'better-sqlite3',
      database: ':memory:',
      entities,
    }),
  ).initialize();
}
