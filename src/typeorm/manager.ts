import type { DataSource, Driver, EntityManager, EntityMetadata } from 'typeorm';

/** The property is called `dataSource` in TypeORM 1, and `connection` in TypeORM 0.3. */
export function dataSourceOf(owner: Driver | EntityManager | EntityMetadata): DataSource {
  const names = owner as { dataSource?: DataSource; connection?: DataSource };
  return names.dataSource ?? names.connection!;
}
