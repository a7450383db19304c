import type { DataSource, EntityMetadata, QueryRunner, Table } from 'typeorm';
import { patchInstance } from './patcher';

/** A column that the database has and its entity doesn't, so that TypeORM will drop or rename it. */
export interface UnmappedColumn {
  readonly entity: EntityMetadata;
  readonly column: string;
}

interface Builder {
  readonly queryRunner: QueryRunner & { readonly loadedTables: readonly Table[] };
  readonly entityToSyncMetadatas: readonly EntityMetadata[];
  getTablePath(target: EntityMetadata | Table): string;
}

/** Calls `listener` when `synchronize` or `migration:generate` has read the tables, and changed none. */
export function beforeChangingTables(
  { driver }: DataSource,
  listener: (unmapped: UnmappedColumn[], runner: QueryRunner) => Promise<void> | void,
): void {
  patchInstance(driver, 'Driver.createSchemaBuilder', (create) => () => {
    const builder = create.call(driver);
    patchInstance(
      builder,
      'SchemaBuilder.executeSchemaSyncOperationsInProperOrder',
      (stock) => async () => {
        const internals = builder as unknown as Builder;
        await listener(unmappedColumnsOf(internals), internals.queryRunner);
        return stock.call(builder);
      },
    );
    return builder;
  });
}

/** For `migration:generate`, the runner records statements in memory instead of running them. */
export function isGenerating(runner: QueryRunner): boolean {
  return (runner as { sqlMemoryMode?: boolean }).sqlMemoryMode === true;
}

function unmappedColumnsOf(builder: Builder): UnmappedColumn[] {
  const { loadedTables } = builder.queryRunner;
  const tables = new Map(loadedTables.map((table) => [builder.getTablePath(table), table]));
  return builder.entityToSyncMetadatas.flatMap((entity) =>
    (tables.get(builder.getTablePath(entity))?.columns ?? [])
      .filter(({ name }) => !entity.findColumnWithDatabaseName(name))
      .map(({ name }) => ({ entity, column: name })),
  );
}
