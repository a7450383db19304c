import {
  ComputeError,
  DefinitionError,
  ValidationFailedError,
  flush,
  onRecompute,
  rebuild,
  status,
  watch,
  withComputed,
} from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { until } from '../support/until';
import { REFUSED_PRICE, getterCalls } from './releases';
import { BACKGROUND, TOTAL, openShop, setPrice } from './shop';

const DONE = { pending: 0, lagMs: 0, setAside: [] };

/** The number of changes in each transaction of this server from now on. */
function commitsOf(server): number[] {
  const sizes = [];
  onRecompute(server, (changes) => sizes.push(changes.length));
  return sizes;
}

/** Interrupts a rebuild once it has filled this many rows. */
async function fillPartly(server, rows: number): Promise<void> {
  const stopping = new AbortController();
  const onProgress = ({ done }) => done >= rows && stopping.abort();
  await expect(rebuild(server, { signal: stopping.signal, onProgress })).rejects.toThrow(/abort/);
}

describeEachDatabase('a background backfill', (database) => {
  async function deploy(from, to, invoices = 0) {
    const shop = await openShop(database, from, BACKGROUND);
    if (invoices > 0) await shop.grow(invoices);
    await flush(await shop.start(from));
    await shop.migrateTo(to);
    getterCalls.length = 0;
    return { shop, server: await shop.start(to) };
  }

  test('is left by the migration, by start-up and by writes, and status shows each field', async () => {
    const { shop, server } = await deploy({}, TOTAL);
    await server.manager.update('Invoice', 1, { note: 'seen' });
    expect(await shop.column('line', 'amount')).toEqual([null, null, null]);
    expect(server.warnings).toEqual([expect.stringMatching(/stale.*flush/)]);
    expect((await status(server)).pending).toBeGreaterThan(0);
    expect(await status(server)).toMatchObject({
      backfills: [
        { entity: 'Line', field: 'amount', done: 0, total: 3 },
        { entity: 'Invoice', field: 'total', done: 0, total: 3 },
      ],
    });
  });

  test.each([
    ['flush', (server) => flush(server)],
    ['rebuild', (server) => rebuild(server)],
    [
      'watch',
      async (server) => {
        const watcher = watch(server, { interval: 10 });
        await until(async () => (await status(server)).pending === 0);
        await watcher.stop();
      },
    ],
  ])('is done by %s, in several transactions that each fill one field', async (_, work) => {
    const { shop, server } = await deploy({}, TOTAL, 300);
    const fieldsByCommit = [];
    onRecompute(server, (changes) => fieldsByCommit.push(new Set(changes.map((c) => c.field))));
    await work(server);

    expect(await shop.wrongTotals(TOTAL)).toEqual([]);
    expect(await status(server)).toEqual(DONE);
    expect(fieldsByCommit.length).toBeGreaterThan(4);
    expect(fieldsByCommit.every(({ size }) => size === 1)).toBe(true);
  });

  test('resumes where it was interrupted, and workers share the rest without computing a row twice', async () => {
    const { shop, server } = await deploy({}, TOTAL, 500);
    await fillPartly(server, 100);
    const filled = (await shop.column('line', 'amount')).filter((each) => each !== null).length;
    expect(filled).toBeLessThan(5003);
    expect((await status(server)).backfills[0]).toMatchObject({ done: filled, total: 5003 });

    getterCalls.length = 0;
    const workers = [await shop.start(TOTAL), await shop.start(TOTAL)];
    const commits = workers.map(commitsOf);
    await Promise.all(workers.map((worker) => flush(worker)));
    expect(getterCalls).toHaveLength(5003 - filled);
    expect(commits.map((each) => each.length > 0)).toEqual([true, true]);
    expect(await shop.wrongTotals(TOTAL)).toEqual([]);
  });

  test('ends right beside writes to filled and unfilled rows, by old and new servers', async () => {
    const fee = { ...TOTAL, fee: 1 };
    const { shop, server } = await deploy(TOTAL, fee, 300);
    const servers = [server, await shop.start(TOTAL)];
    let isDone = false;
    const filling = flush(await shop.start(fee)).then(() => (isDone = true));
    for (let turn = 0; !isDone || turn < 20; turn++) {
      const { manager } = servers[turn % 2];
      const [id, invoiceId] = [101 + ((turn * 1237) % 3000), 101 + ((turn * 7) % 300)];
      await manager.update('Line', id, turn % 3 ? { price: turn } : { invoiceId });
      await manager.insert('Line', { id: 10_000 + turn, quantity: 2, price: turn, invoiceId });
      await new Promise(setImmediate);
    }
    await filling;
    await flush(server);
    expect(await shop.wrongTotals(fee)).toEqual([]);
  });

  test('adds no delta to a total by the old filter', async () => {
    const { shop, server } = await deploy(TOTAL, { ...TOTAL, paidOnly: true });
    await setPrice(server, 1, 11);
    expect((await shop.column('invoice', 'total'))[0]).toBe(11);
  });

  test('sets aside a getter that fails on an unfilled input, and mends it in turn', async () => {
    const { shop, server } = await deploy({}, { ...TOTAL, amounts: true });
    await setPrice(server, 1, 11);
    expect((await status(server)).setAside).toMatchObject([{ id: 1, field: 'amounts' }]);

    await rebuild(server);
    expect(await shop.column('invoice', 'amounts')).toEqual(['11,40', '300', '']);
    expect(await status(server)).toEqual(DONE);
  });

  test('excuses no failure of a field whose inputs are not being filled', async () => {
    const { server } = await deploy({}, TOTAL);
    await expect(setPrice(server, 3, REFUSED_PRICE)).rejects.toThrow(ComputeError);
  });

  test('checks a rule on an unfilled value against all its rows', async () => {
    const { server } = await deploy({}, { units: true, most: { units: 9 } });
    const setQuantity = (quantity) => server.manager.update('Line', 1, { quantity });
    await expect(setQuantity(8)).rejects.toThrow(ValidationFailedError);
    await expect(setQuantity(7)).resolves.toMatchObject({ affected: 1 });
  });

  test('refuses a write whose rule has unfilled inputs, until they are filled', async () => {
    const { shop, server } = await deploy({}, { ...TOTAL, most: { total: 400 } });
    await expect(setPrice(server, 1, 361)).rejects.toThrow(/Invoice.total.*Line.amount.*flush/);
    expect(await shop.column('line', 'price')).toEqual([10, 20, 100]);

    await flush(server);
    await expect(setPrice(server, 1, 361)).rejects.toThrow(ValidationFailedError);
    await setPrice(server, 1, 360);
  });

  test('has nothing to do in a new database', async () => {
    const ruled = { ...TOTAL, most: { total: 400 } };
    const shop = await openShop(database, ruled, BACKGROUND);
    expect(await shop.column('invoice', 'total')).toEqual([50, 300, 0]);
    expect(await status(await shop.start(ruled))).toEqual(DONE);
  });

  test('of an empty table waits for its inputs, since rows may come meanwhile', async () => {
    const shop = await openShop(database, {}, BACKGROUND);
    await shop.place.bare('UPDATE line SET "invoiceId" = NULL');
    await shop.place.bare('DELETE FROM invoice');
    await shop.migrateTo(TOTAL);
    const server = await shop.start(TOTAL);
    await server.manager.insert('Invoice', { id: 1 });
    await server.query('UPDATE line SET "invoiceId" = 1');
    await flush(server);
    expect(await shop.column('invoice', 'total')).toEqual([350]);
  });

  test.each([
    ['parents', (id) => `101 + (${id} - 102) / 3`, 'id > 101', 101],
    ['children', (id) => `3100 - (3099 - ${id}) / 3`, 'id BETWEEN 101 AND 3099', 3100],
  ])('fills a tree in batches, where %s come first', async (first, parentOf, where, root) => {
    const shop = await openShop(database, {}, BACKGROUND);
    await shop.grow(3000);
    await shop.place.bare(`UPDATE invoice SET "parentId" = ${parentOf('id')} WHERE ${where}`);
    await shop.migrateTo({ tree: true });
    const server = await shop.start({ tree: true });
    const commits = commitsOf(server);
    expect(await flush(server)).toEqual(DONE);

    const wrong = await shop.place.bare(`
      SELECT id FROM invoice i WHERE path IS NULL OR family IS NULL
        OR path <> coalesce((SELECT path FROM invoice WHERE id = i."parentId"), '') || '/' || id
        OR family <> 1 + (SELECT coalesce(sum(family), 0) FROM invoice WHERE "parentId" = i.id)`);
    expect(wrong).toEqual([]);
    expect(await shop.place.bare('SELECT family FROM invoice WHERE id = ?', root)).toEqual([
      { family: 3000 },
    ]);
    expect(commits.length).toBeGreaterThan(3);
    if (first === 'parents') expect(getterCalls).toHaveLength(3003);
  });

  test('starts over for a field that changes again, and forgets one that is removed', async () => {
    const first = { ...TOTAL, dearest: true };
    const { shop, server } = await deploy({}, first, 100);
    await fillPartly(server, 100);
    const second = { ...TOTAL, fee: 2 };
    await shop.migrateTo(second);
    expect(await flush(await shop.start(second))).toEqual(DONE);
    expect(await shop.wrongTotals(second)).toEqual([]);
  });

  test('serves a revert too', async () => {
    const fee = { ...TOTAL, fee: 1 };
    const { shop, server } = await deploy(TOTAL, fee, 100);
    await fillPartly(server, 100);
    await shop.revert(fee);
    expect(await flush(await shop.start(TOTAL))).toEqual(DONE);
    expect(await shop.wrongTotals(TOTAL)).toEqual([]);
  });

  test('of one field is done by a rebuild of that field, which counts it and leaves the others', async () => {
    const { server } = await deploy({}, TOTAL);
    expect(await rebuild(server, { entity: 'Line' })).toEqual({ checked: 3, repaired: 3 });
    expect((await status(server)).backfills).toMatchObject([{ field: 'total' }]);
  });
});

test('an unknown kind of backfill is refused', () => {
  const wrap = () => withComputed({ type: 'better-sqlite3' }, { backfill: 'later' as never });
  expect(wrap).toThrow(DefinitionError);
  expect(wrap).toThrow(/backfill is 'later'. Use 'migration' or 'background'/);
});
