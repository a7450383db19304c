import type { DataSource, EntityMetadata } from 'typeorm';
import { IndexMetadata } from 'typeorm/metadata/IndexMetadata';
import type { ColumnMetadata } from './metadata-types';
import { patchInstance } from './patcher';

/** Calls `listener` in each `initialize()`, when the metadata exists and no migration has run yet. */
export function afterMetadataBuilt(dataSource: DataSource, listener: () => void): void {
  patchInstance(dataSource, 'DataSource.buildMetadatas', (stock) => async () => {
    await stock.call(dataSource);
    listener();
  });
}

/** Adds an index like `@Index`, but to the built metadata of one data source only. */
export function addIndex(
  dataSource: DataSource,
  entityMetadata: EntityMetadata,
  columns: ColumnMetadata[],
  where?: string,
): void {
  const args = { target: entityMetadata.target, synchronize: true, where };
  const index = new IndexMetadata({ entityMetadata, columns, args });
  entityMetadata.indices.push(index.build(dataSource.namingStrategy));
}
