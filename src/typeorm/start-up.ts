import { createHash } from 'node:crypto';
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
  index.build(dataSource.namingStrategy);
  // TypeORM's names ignore the order of the columns, and 0.3 hashes a `where` differently than 1.x.
  // An application's own names may be too long.
  const isTooLong = Buffer.byteLength(index.name) > (dataSource.driver.maxAliasLength ?? Infinity);
  if (where || isTooLong || entityMetadata.indices.some(({ name }) => name === index.name))
    index.name = index.givenName = ownNameOf(index);
  entityMetadata.indices.push(index);
}

function ownNameOf({ entityMetadata, columns, where }: IndexMetadata): string {
  const parts = [entityMetadata.tableName, columns.map(({ databaseName }) => databaseName), where];
  return `IDX_${createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 26)}`;
}
