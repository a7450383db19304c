import type { DataSource, EntityManager, EntityMetadata } from 'typeorm';

/** The property is called `dataSource` in TypeORM 1, and `connection` in TypeORM 0.3. */
export function dataSourceOf(owner: EntityManager | EntityMetadata): DataSource {
  const names = owner as { dataSource?: DataSource; connection?: DataSource };
  return names.dataSource ?? names.connection!;
}
