import type { DataSource, EntityMetadata, QueryRunner } from 'typeorm';
import { Query } from 'typeorm/driver/Query';
import { patchInstance } from './patcher';
import {
  aroundTableChanges,
  isGenerating,
  type TableChanges,
  type UnmappedColumn,
} from './table-changes';

export interface SchemaSyncHooks {
  /** Wraps all of `synchronize`. */
  aroundBuild(build: () => Promise<void>): Promise<void>;
  /** Runs before `apply` or `amend`, when nothing has changed yet. A rejection stops either. */
  check(runner: QueryRunner, unmapped: readonly UnmappedColumn[]): Promise<void>;
  /** The entities whose tables must keep their collations if TypeORM copies them. */
  collated(runner: QueryRunner): readonly EntityMetadata[];
  /** Wraps the changes to the tables, inside the transaction of `synchronize`. */
  apply(runner: QueryRunner, changeTables: () => Promise<void>): Promise<void>;
  /** Amends what `migration:generate` is about to write. TypeORM emits `down` in reverse. */
  amend(runner: QueryRunner, changes: readonly string[]): Promise<Amendment>;
}

export interface Amendment {
  readonly before: { readonly up: readonly string[]; readonly down: readonly string[] };
  readonly after: { readonly up: readonly string[]; readonly down: readonly string[] };
}

/** Lets `hooks` add statements to `synchronize` and to the output of `migration:generate`. */
export function hookSchemaSync(dataSource: DataSource, hooks: SchemaSyncHooks): void {
  const { driver } = dataSource;
  patchInstance(driver, 'Driver.createSchemaBuilder', (create) => () => {
    const builder = create.call(driver);
    patchInstance(
      builder,
      'SchemaBuilder.build',
      (stock) => () => hooks.aroundBuild(() => stock.call(builder)),
    );
    return builder;
  });
  aroundTableChanges(dataSource, (changes) => syncTables(changes, hooks));
}

async function syncTables(
  { runner, unmappedColumns, keepCollations, run: changeTables }: TableChanges,
  hooks: SchemaSyncHooks,
): Promise<void> {
  await hooks.check(runner, unmappedColumns());
  keepCollations(hooks.collated(runner));
  if (!isGenerating(runner)) return hooks.apply(runner, changeTables);

  await changeTables();
  const { upQueries, downQueries } = runner.getMemorySql();
  const changes = upQueries.map(({ query }) => query);
  const { before, after } = await hooks.amend(runner, changes);
  surround(upQueries, before.up, after.up);
  surround(downQueries, before.down, after.down);
}

function surround(queries: Query[], before: readonly string[], after: readonly string[]): void {
  queries.unshift(...before.map((sql) => new Query(sql)));
  queries.push(...after.map((sql) => new Query(sql)));
}
