import type { DataSource, MigrationInterface, QueryRunner } from 'typeorm';

const CREATE_INDEX = /^CREATE INDEX /;

/**
 * A migration would lock the writers out while it builds an index. It leaves out one that is there
 * already under the same name.
 */
export async function buildIndexes(newRelease: DataSource, bare: DataSource): Promise<void> {
  const { upQueries } = await newRelease.driver.createSchemaBuilder().log();
  for (const { query } of upQueries.filter((each) => CREATE_INDEX.test(each.query)))
    await bare.query(query.replace(CREATE_INDEX, '$&CONCURRENTLY '));
}

/** The migration that `migration:generate` would write now. */
export async function generateMigration(
  newRelease: DataSource,
): Promise<new () => MigrationInterface> {
  const { upQueries, downQueries } = await newRelease.driver.createSchemaBuilder().log();

  return class AddTax1800000000000 implements MigrationInterface {
    async up(runner: QueryRunner): Promise<void> {
      for (const { query, parameters } of upQueries) await runner.query(query, parameters);
    }

    async down(runner: QueryRunner): Promise<void> {
      for (const { query, parameters } of downQueries.toReversed())
        await runner.query(query, parameters);
    }
  };
}
