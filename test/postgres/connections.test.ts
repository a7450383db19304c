import { Client } from 'pg';
import type { DataSource } from 'typeorm';
import { describePostgres } from '../support/databases';
import { Entry, LEDGER, openLedger, stored, totalsBySql } from '../support/ledger';
import { HAS_POOLER, withPooler } from './pooler';

const PREPARED = 'SELECT count(*)::int AS count FROM pg_prepared_statements';

const editInTransaction = (dataSource: DataSource, id: number, quantity: number) =>
  dataSource.transaction((manager) => manager.update(Entry, id, { quantity }));

describePostgres('connections', (database) => {
  test('keep prepared statements, and nothing else, between transactions', async () => {
    const { dataSource } = await openLedger(database, { poolSize: 1 });
    const state = `SELECT (SELECT count(*) FROM pg_class WHERE relnamespace = pg_my_temp_schema())
      + (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid())
      + (SELECT count(*) FROM pg_settings WHERE source = 'session') AS kept,
      current_setting('typeorm_computed.writer', true) AS writer`;
    expect(await dataSource.query(state)).toEqual([{ kept: '0', writer: '' }]);
    expect((await dataSource.query(PREPARED))[0].count).toBeGreaterThan(0);
  });

  test('make nine round trips for a save in a tree', async () => {
    const { dataSource } = await openLedger(database, { poolSize: 1 });
    const query = jest.spyOn(Client.prototype, 'query');
    await dataSource.manager.save(Entry, { id: 1, posted: false });
    const trips = query.mock.calls.length;
    query.mockRestore();
    // TypeORM's own; the journal, the locks and the update; the entry's amount; the total's rule.
    expect(trips).toBe(4 + 3 + 1 + 1);
    expect((await stored(dataSource))[1]).toBe(60);
  });

  (HAS_POOLER ? test : test.skip)(
    'may be shared by a transaction pooler (skipped without pgbouncer)',
    async () => {
      const { place } = await openLedger(database);
      const [{ current_schema: schema }] = await place.bare('SELECT current_schema()');
      await withPooler(schema as string, async (options) => {
        const pooled = await place.open(LEDGER, { ...options, synchronize: false });
        const edit = async (id: number) => {
          for (let quantity = 1; quantity <= 10; quantity++) {
            await editInTransaction(pooled, id, quantity);
          }
        };
        try {
          await Promise.all([1, 2, 3].map(edit));
          expect(await pooled.query(PREPARED)).toEqual([{ count: 0 }]);
          expect(await stored(pooled)).toEqual(await totalsBySql(pooled));
          expect((await stored(pooled))[1]).toBe(300);
        } finally {
          await pooled.destroy();
        }
      });
    },
  );
});
