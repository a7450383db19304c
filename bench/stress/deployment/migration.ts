import type { MigrationInterface, QueryRunner } from 'typeorm';
import type { PostgresOptions } from '../../support/postgres';
import { connect } from './releases';

type MigrationClass = new () => MigrationInterface;

/** The statements that `migration:generate` would write for the new release, as a migration. */
export async function generateMigration(options: PostgresOptions): Promise<MigrationClass> {
  const dataSource = await connect('new', options);
  const { upQueries, downQueries } = await dataSource.driver
    .createSchemaBuilder()
    .log()
    .finally(() => dataSource.destroy());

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
