import type { DataSource, EntityManager } from 'typeorm';

/** The property is called `dataSource` in TypeORM 1, and `connection` in TypeORM 0.3. */
export function dataSourceOf(manager: EntityManager): DataSource {
  const names = manager as { dataSource?: DataSource; connection?: DataSource };
  return names.dataSource ?? names.connection!;
}
