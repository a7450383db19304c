import { type DataSource, DefaultNamingStrategy, type EntityMetadata } from 'typeorm';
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
  // TypeORM's names ignore the order of the columns. An application's own may ignore `where`, or be too long.
  const isTooLong = Buffer.byteLength(index.name) > (dataSource.driver.maxAliasLength ?? Infinity);
  if (isTooLong || entityMetadata.indices.some(({ name }) => name === index.name)) {
    const inOrder = JSON.stringify(columns.map(({ databaseName }) => databaseName));
    index.name = new DefaultNamingStrategy().indexName(entityMetadata.tableName, [inOrder], where);
    index.givenName = index.name;
  }
  entityMetadata.indices.push(index);
}
