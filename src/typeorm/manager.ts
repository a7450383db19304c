import type { DataSource, EntityManager } from 'typeorm';

/** TypeORM 1 calls it `dataSource`, and 0.3 `connection`. */
export function dataSourceOf(manager: EntityManager): DataSource {
  const names = manager as { dataSource?: DataSource; connection?: DataSource };
  return names.dataSource ?? names.connection!;
}
