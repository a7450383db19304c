import type { DataSource, QueryRunner } from 'typeorm';
import { Query } from 'typeorm/driver/Query';

interface SchemaBuilder {
  readonly queryRunner: QueryRunner;
  build(): Promise<void>;
  executeSchemaSyncOperationsInProperOrder(): Promise<void>;
}

export interface SchemaSyncHooks {
  /** Wraps all of `synchronize`. */
  aroundBuild(build: () => Promise<void>): Promise<void>;
  /** Wraps the changes to the tables, inside the transaction of `synchronize`. */
  apply(runner: QueryRunner, changeTables: () => Promise<void>): Promise<void>;
  /** Amends what `migration:generate` is about to write. It emits `down` in reverse. */
  amend(runner: QueryRunner, changes: readonly string[]): Promise<Amendment>;
}

export interface Amendment {
  readonly before: { readonly up: readonly string[]; readonly down: readonly string[] };
  readonly after: { readonly up: readonly string[]; readonly down: readonly string[] };
}

/** TypeORM knows nothing of triggers, and offers no way to add to the schema that it compares. */
export function hookSchemaSync({ driver }: DataSource, hooks: SchemaSyncHooks): void {
  const create = driver.createSchemaBuilder.bind(driver);
  driver.createSchemaBuilder = () => {
    const created = create();
    const builder = created as unknown as SchemaBuilder;
    const build = builder.build.bind(builder);
    const changeTables = builder.executeSchemaSyncOperationsInProperOrder.bind(builder);

    builder.build = () => hooks.aroundBuild(build);
    builder.executeSchemaSyncOperationsInProperOrder = async () => {
      const runner = builder.queryRunner;
      if (!(runner as { sqlMemoryMode?: boolean }).sqlMemoryMode)
        return hooks.apply(runner, changeTables);

      await changeTables();
      const { upQueries, downQueries } = runner.getMemorySql();
      const { before, after } = await hooks.amend(
        runner,
        upQueries.map(({ query }) => query),
      );
      surround(upQueries, before.up, after.up);
      surround(downQueries, before.down, after.down);
    };
    return created;
  };
}

function surround(queries: Query[], before: readonly string[], after: readonly string[]): void {
  queries.unshift(...before.map((sql) => new Query(sql)));
  queries.push(...after.map((sql) => new Query(sql)));
}
