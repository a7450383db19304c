import type { DataSource, EntityMetadata } from 'typeorm';
import { IndexMetadata } from 'typeorm/metadata/IndexMetadata';
import type { ColumnMetadata } from './metadata-types';

/** No event marks the moment when the metadata exists and no migration has run yet. */
export function afterMetadataBuilt(dataSource: DataSource, listener: () => void): void {
  const internals = dataSource as unknown as { buildMetadatas(): Promise<void> };
  const build = internals.buildMetadatas.bind(dataSource);
  internals.buildMetadatas = async () => {
    await build();
    listener();
  };
}

/** As `@Index` would, but for one data source, and once the relations are known. */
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
