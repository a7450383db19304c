import { flush, status } from 'typeorm-computed';
import { begin } from '../postgres/race';
import { describePostgres } from '../support/databases';
import { getterCalls } from './releases';
import { BACKGROUND, TOTAL, openShop, setPrice } from './shop';

const UNITS = { ...TOTAL, units: true };

describePostgres('a migration beside live writers', (database) => {
  test('deadlocks with no open transaction, and lets other writes by while it waits', async () => {
    const shop = await openShop(database, TOTAL, BACKGROUND);
    const old = await shop.start(TOTAL);
    await shop.generate(UNITS);
    const open = await begin(old);
    await open.manager.update('Invoice', 3, { note: 'held' });

    const migrating = shop.run(UNITS);
    await open.blocksAnother();
    await setPrice(old, 1, 11);
    await open.manager.update('Line', 3, { price: 101 });
    await open.commit();
    await migrating;

    await flush(await shop.start(UNITS));
    expect(await shop.column('invoice', 'total')).toEqual([51, 303, 0]);
  });

  test("gives up after the session's lock_timeout", async () => {
    const shop = await openShop(database, TOTAL, BACKGROUND);
    await shop.generate(UNITS, (statements) => ['SET LOCAL lock_timeout = 50', ...statements]);
    const open = await begin(await shop.start(TOTAL));
    await open.manager.find('Line');
    await expect(shop.run(UNITS)).rejects.toThrow(/lock timeout/);
    await open.rollback();
  });

  test('fills only the fields that have changed', async () => {
    const shop = await openShop(database, TOTAL, BACKGROUND);
    await shop.migrateTo(UNITS);
    const server = await shop.start(UNITS);
    expect((await status(server)).backfills).toMatchObject([{ field: 'units' }]);
    await flush(server);
    expect(getterCalls).toEqual([]);
  });

  test.each([
    ['its own write', 'UPDATE line SET price = price * 2', undefined, [100, 600, 0]],
    ['its own TRUNCATE', 'TRUNCATE line', undefined, [0, 0, 0]],
    ['a write between its transactions', 'UPDATE line SET price = 1', 'none', [3, 3, 0]],
  ] as const)('makes up for %s while there were no triggers', async (_, sql, mode, totals) => {
    const shop = await openShop(database, TOTAL, BACKGROUND);
    await shop.generate(UNITS, (statements) =>
      statements.flatMap((each) => (each.includes('ADD "units"') ? [each, sql] : each)),
    );
    await shop.run(UNITS, mode);
    await flush(await shop.start(UNITS));
    expect(await shop.column('invoice', 'total')).toEqual(totals);
  });

  test('can have its indexes built concurrently by an earlier one', async () => {
    const shop = await openShop(database, {}, BACKGROUND);
    const isIndex = (sql: string) => sql.startsWith('CREATE INDEX "IDX');
    await shop.generate(
      TOTAL,
      (statements) =>
        statements.filter(isIndex).map((sql) => sql.replace('INDEX', 'INDEX CONCURRENTLY')),
      false,
    );
    await shop.run(TOTAL, 'each');

    let rest: string[];
    await shop.generate(TOTAL, (statements) => (rest = statements));
    await shop.run(TOTAL, 'each');
    expect(rest.filter(isIndex)).toEqual([]);
    await flush(await shop.start(TOTAL));
    expect(await shop.column('invoice', 'total')).toEqual([50, 300, 0]);
  });

  test('leaves a backfill that gives way to a transaction which holds one of its rows', async () => {
    const shop = await openShop(database, {}, BACKGROUND);
    await shop.migrateTo(TOTAL);
    const server = await shop.start(TOTAL);
    const open = await begin(server);
    await open.manager.query('SELECT FROM line WHERE id = 3 FOR UPDATE');

    const flushing = flush(server);
    await open.blocksAnother();
    await open.manager.update('Line', 1, { price: 11 });
    await open.commit();
    await flushing;
    expect(await shop.column('invoice', 'total')).toEqual([51, 300, 0]);
  });
});
