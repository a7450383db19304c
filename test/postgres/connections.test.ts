import type { DataSource } from 'typeorm';
import { describePostgres } from '../support/databases';
import { Entry, LEDGER, openLedger, stored, totalsBySql } from '../support/ledger';
import { countTrips } from './count-trips';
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

  test('make five round trips for a save in a tree with a maximum and a rule', async () => {
    const { dataSource } = await openLedger(database, { poolSize: 1 });
    const trips = await countTrips(() => dataSource.manager.save(Entry, { id: 1, posted: false }));
    // TypeORM's read; the write with its entries and locks; the totals; the rule; the commit.
    expect(trips).toBe(5);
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
