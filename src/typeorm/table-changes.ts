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

/** The step of `synchronize` or `migration:generate` in which TypeORM, having read the tables, changes them. */
export interface TableChanges {
  readonly runner: QueryRunner;
  readonly unmappedColumns: () => UnmappedColumn[];
  /** Gives the columns of these entities' tables, as TypeORM has read them, the collations that are declared. */
  readonly keepCollations: (entities: readonly EntityMetadata[]) => void;
  readonly run: () => Promise<void>;
}

/** Calls `around` in place of that step. */
export function aroundTableChanges(
  { driver }: DataSource,
  around: (changes: TableChanges) => Promise<void>,
): void {
  patchInstance(driver, 'Driver.createSchemaBuilder', (create) => () => {
    const builder = create.call(driver);
    const internals = builder as unknown as Builder;
    patchInstance(
      builder,
      'SchemaBuilder.executeSchemaSyncOperationsInProperOrder',
      (stock) => () =>
        around({
          runner: internals.queryRunner,
          unmappedColumns: () => unmappedColumnsOf(internals),
          keepCollations: (entities) => entities.forEach((each) => keepCollations(internals, each)),
          run: async () => void (await stock.call(builder)),
        }),
    );
    return builder;
  });
}

/** For `migration:generate`, the runner records statements in memory instead of running them. */
export function isGenerating(runner: QueryRunner): boolean {
  return (runner as { sqlMemoryMode?: boolean }).sqlMemoryMode === true;
}

function keepCollations(builder: Builder, entity: EntityMetadata): void {
  const path = builder.getTablePath(entity);
  const table = builder.queryRunner.loadedTables.find(
    (each) => builder.getTablePath(each) === path,
  );
  for (const column of table?.columns ?? [])
    column.collation ??= entity.findColumnWithDatabaseName(column.name)?.collation;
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
