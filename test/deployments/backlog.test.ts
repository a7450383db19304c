import { ComputeError, flush, onRecompute, rebuild, status } from 'typeorm-computed';
import { begin } from '../postgres/race';
import { describeEachDatabase, describePostgres } from '../support/databases';
import { REFUSED_PRICE, getterCalls } from './releases';
import { TOTAL, openShop, setPrice } from './shop';

const PER_WRITE = 2000;
const AT_START = 20_000;
const DONE = { pending: 0, lagMs: 0, setAside: [] };

describeEachDatabase("another program's large backlog", (database) => {
  async function behind(release, invoices: number) {
    const shop = await openShop(database, release);
    const server = await shop.start(release);
    await shop.grow(invoices);
    return { shop, server };
  }

  test("costs a write a bounded share, and the write's own values are right", async () => {
    const { shop, server } = await behind(TOTAL, 700);
    const before = await status(server);
    await server.transaction(async (manager) => {
      await manager.update('Line', 1, { price: 11 });
      await manager.update('Line', 3, { price: 101 });
    });
    expect((await shop.column('invoice', 'total')).slice(0, 3)).toEqual([51, 303, 0]);
    expect(getterCalls.length).toBeLessThanOrEqual(PER_WRITE + 2);
    expect((await status(server)).pending).toBe(before.pending - PER_WRITE);

    for (let price = 1; price <= 4; price++) await setPrice(server, 1, price);
    expect(await status(server)).toEqual(DONE);
    expect(await shop.wrongTotals(TOTAL)).toEqual([]);
  });

  test("doesn't hide a write's own fault, and loses nothing to the rollback", async () => {
    const { shop, server } = await behind(TOTAL, 700);
    await expect(setPrice(server, 1, REFUSED_PRICE)).rejects.toThrow(ComputeError);
    await server.transaction(async (manager) => {
      await expect(manager.update('Line', 1, { price: REFUSED_PRICE })).rejects.toThrow('refused');
      await manager.update('Line', 7000, { price: 9 });
    });
    await flush(server);
    expect(await shop.wrongTotals(TOTAL)).toEqual([]);
  });

  test('fails no write whose getter reads a row that is still in it', async () => {
    const { shop, server } = await behind({ ...TOTAL, amounts: true }, 1000);
    await setPrice(server, 10_100, 9);
    expect(getterCalls.length).toBeLessThan(3 * PER_WRITE);

    expect(await flush(server)).toEqual(DONE);
    expect((await shop.column('invoice', 'amounts')).at(-1)).toBe('2,6,12,20,30,7,2,6,12,36');
  });

  test('costs start-up a bounded share, and a warning says what to do', async () => {
    const { shop } = await behind(TOTAL, 2100);
    const server = await shop.start(TOTAL);
    expect(getterCalls.length).toBeLessThanOrEqual(AT_START);
    expect(server.warnings).toEqual([expect.stringMatching(/stale. Run 'typeorm-computed flush'/)]);
    expect((await status(server)).pending).toBeGreaterThan(0);
  });

  test('is flushed in several transactions', async () => {
    const { shop, server } = await behind(TOTAL, 1100);
    let commits = 0;
    onRecompute(server, () => commits++);
    expect(await flush(server)).toEqual(DONE);
    expect(commits).toBeGreaterThan(2);
    expect(await shop.wrongTotals(TOTAL)).toEqual([]);
  });

  test('is gone after a rebuild', async () => {
    const { server } = await behind(TOTAL, 10);
    expect(await rebuild(server)).toEqual({ checked: 116, repaired: 110 });
    expect(await status(server)).toEqual(DONE);
  });

  test('keeps, after the rebuild of one field, only what concerns the others', async () => {
    const release = { ...TOTAL, units: true };
    const { shop, server } = await behind(release, 1);
    await flush(server);
    await shop.place.bare('UPDATE line SET quantity = 9 WHERE id = 1');
    await rebuild(server, { entity: 'Invoice', field: 'total' });
    expect((await status(server)).pending).toBe(1);

    await flush(server);
    expect((await shop.column('invoice', 'units'))[0]).toBe(11);
  });
});

describePostgres('start-up', (database) => {
  test('gives up on a row that stays locked, with a warning', async () => {
    const shop = await openShop(database, TOTAL);
    const holder = await begin(await shop.start(TOTAL));
    await holder.manager.query('SELECT FROM invoice WHERE id = 1 FOR NO KEY UPDATE');
    await shop.place.bare('UPDATE line SET price = 11 WHERE id = 1');
    const server = await shop.start(TOTAL, { lockTimeout: 300 });
    await holder.rollback();
    expect(server.warnings).toEqual([expect.stringMatching(/left for later.*300 ms/)]);
    expect(await flush(server)).toEqual(DONE);
    expect(await shop.wrongTotals(TOTAL)).toEqual([]);
  });
});

describePostgres("another program's TRUNCATE", (database) => {
  test('is followed a bounded number of rows at a time', async () => {
    const shop = await openShop(database, TOTAL);
    await shop.grow(2500);
    const server = await shop.start(TOTAL);
    await flush(server);
    await shop.place.bare('TRUNCATE line');

    await server.manager.insert('Invoice', { id: 4 });
    expect((await status(server)).backfills).toMatchObject([{ field: 'total', total: 2504 }]);
    await server.manager.insert('Invoice', { id: 5 });
    expect(await status(server)).toEqual(DONE);
    expect(await shop.wrongTotals(TOTAL)).toEqual([]);
  });
});
