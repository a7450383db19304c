import { runAll, withConnection } from '../../support/connection';
import { createSchema, describePostgres } from '../../support/postgres';
import type { Database } from './database';

const TABLES = ['account', 'line', 'note'];

export const postgres: Database = {
  describe: describePostgres,

  async create(_key, entities, seed) {
    const { options } = await createSchema();
    await withConnection({ ...options, entities, synchronize: true }, async (bare) => {
      // Checking a foreign key and building an index are far quicker once than for each row.
      const runner = bare.createQueryRunner();
      const { foreignKeys, indices } = (await runner.getTable('line'))!.clone();
      await runner.dropForeignKeys('line', foreignKeys);
      await runner.dropIndices('line', indices);
      await seed(bare);
      await runner.createIndices('line', indices);
      await runner.createForeignKeys('line', foreignKeys);
      await runner.release();
    });
    // A pool that closed its connections between turns would charge the next round for new ones.
    return { ...options, extra: { ...options.extra, idleTimeoutMillis: 0 } };
  },

  tidy: (bare) => runAll(bare, [`VACUUM ANALYZE ${TABLES}`]),

  withoutTriggers: (bare, statements) =>
    runAll(bare, [
      ...TABLES.map((table) => `ALTER TABLE ${table} DISABLE TRIGGER USER`),
      ...statements,
      ...TABLES.map((table) => `ALTER TABLE ${table} ENABLE TRIGGER USER`),
    ]),
};
