import {
  SchemaError,
  ValidationFailedError,
  deferred,
  flush,
  rebuild,
  status,
  watch,
} from 'typeorm-computed';
import { describeEachDatabase, describePostgres } from '../support/databases';
import { until } from '../support/until';
import { TOTAL, openShop, setPrice } from './shop';

const DEAREST = { ...TOTAL, dearest: true };
const UNITS = { ...TOTAL, units: true };
const OUTDATED = expect.stringMatching(/a migration has replaced the definitions/);

describeEachDatabase('a server whose definitions a migration has replaced', (database) => {
  describe.each(['has been running', 'restarts'])('and which %s', (how) => {
    async function deploy(from, to) {
      const shop = await openShop(database, from);
      let old = await shop.start(from);
      await setPrice(old, 1, 10);
      await shop.migrateTo(to);
      if (how === 'restarts') old = await shop.start(from);
      return { shop, old };
    }

    test('computes what is unchanged, leaves an added field to new servers, and warns once', async () => {
      const { shop, old } = await deploy(TOTAL, DEAREST);
      const invoice = await old.manager.save(old.manager.create('Invoice', { id: 4 }));
      await setPrice(old, 1, 70);
      await old.transaction(async (manager) => {
        await manager.insert('Line', { id: 4, quantity: 2, price: 4, invoiceId: 4 });
        await manager.delete('Line', 3);
      });
      expect(invoice).toMatchObject({ total: 0 });
      expect(await shop.column('invoice', 'total')).toEqual([110, 0, 0, 8]);
      expect(await shop.column('invoice', 'dearest')).toEqual([40, 300, null, null]);
      expect(old.warnings).toEqual([OUTDATED]);

      await shop.start(DEAREST);
      expect(await shop.column('invoice', 'total')).toEqual([110, 0, 0, 8]);
      expect(await shop.column('invoice', 'dearest')).toEqual([70, null, null, 8]);
    });

    test('stores nothing by an old formula, nor anything that reads it', async () => {
      const { shop, old } = await deploy(UNITS, { ...UNITS, fee: 1 });
      await old.manager.update('Line', 1, { quantity: 5 });
      await old.manager.insert('Line', { id: 4, quantity: 1, price: 7, invoiceId: 3 });
      expect(await shop.column('line', 'amount')).toEqual([11, 41, 301, null]);
      expect(await shop.column('invoice', 'total')).toEqual([52, 301, 0]);
      expect(await shop.column('invoice', 'units')).toEqual([7, 3, 1]);

      await shop.start({ ...UNITS, fee: 1 });
      expect(await shop.column('invoice', 'total')).toEqual([92, 301, 8]);
    });

    test('stores nothing by an old filter', async () => {
      const { shop, old } = await deploy(TOTAL, { ...TOTAL, paidOnly: true });
      await setPrice(old, 2, 25);
      await setPrice(old, 3, 1);
      expect(await shop.column('line', 'amount')).toEqual([10, 50, 3]);
      expect(await shop.column('invoice', 'total')).toEqual([10, 300, 0]);

      await shop.start({ ...TOTAL, paidOnly: true });
      expect(await shop.column('invoice', 'total')).toEqual([10, 3, 0]);
    });

    test('keeps the entries of a field on tables that it never watched', async () => {
      const { shop, old } = await deploy(TOTAL, { ...TOTAL, load: true });
      await old.manager.insert('Courier', { id: 1 });
      await old.manager.insert('Parcel', { id: 1, courier: { id: 1 } });
      await shop.start({ ...TOTAL, load: true });
      expect(await shop.column('courier', 'load')).toEqual([1]);
    });

    test('passes on that it has emptied a table', async () => {
      const { shop, old } = await deploy(TOTAL, DEAREST);
      await old.manager.clear('Line');
      expect(await shop.column('invoice', 'total')).toEqual([0, 0, 0]);
      await shop.start(DEAREST);
      expect(await shop.column('invoice', 'dearest')).toEqual([null, null, null]);
    });

    test.each([
      ['a field', UNITS, TOTAL],
      ['the last field', { units: true }, {}],
    ])('writes while %s is removed in two steps', async (_, from, to) => {
      const between = { ...to, units: 'kept' } as const;
      const { shop, old } = await deploy(from, between);
      await old.manager.update('Line', 1, { quantity: 5 });
      await old.manager.save('Line', { id: 1, quantity: 6 });
      expect(await shop.column('invoice', 'units')).toEqual([3, 3, 0]);
      expect(old.warnings).toEqual([OUTDATED]);

      const next = await shop.start(between);
      await shop.migrateTo(to);
      await setPrice(next, 1, 11);
      expect(await next.manager.find('Invoice')).toHaveLength(3);
      expect(await shop.column('line', 'price')).toEqual([11, 20, 100]);
      expect(next.warnings).toEqual([]);
    });

    test('refuses only the writes that lead to a rule which it can no longer check', async () => {
      const ruled = { ...UNITS, most: { total: 1000, units: 9 } };
      const { shop, old } = await deploy(ruled, { ...ruled, fee: 1 });
      await expect(setPrice(old, 1, 11)).rejects.toThrow(SchemaError);
      await expect(setPrice(old, 1, 11)).rejects.toThrow(/"invoice"."total", whose rules/);
      expect(await shop.column('line', 'price')).toEqual([10, 20, 100]);

      await old.manager.update('Invoice', 1, { note: 'seen' });
      expect(await shop.column('invoice', 'note')).toEqual(['seen', '', '']);
    });

    test('checks the rules of an unchanged field', async () => {
      const most = { total: 1000 };
      const { old } = await deploy({ ...TOTAL, most }, { ...DEAREST, most });
      await setPrice(old, 1, 960);
      await expect(setPrice(old, 1, 961)).rejects.toThrow(ValidationFailedError);
    });

    test('refuses a write that leads to a rule which only the new code has', async () => {
      const { shop, old } = await deploy(TOTAL, { ...DEAREST, most: { dearest: 500 } });
      await expect(setPrice(old, 1, 600)).rejects.toThrow(/"invoice"."dearest", whose rules/);
      expect(await shop.column('line', 'amount')).toEqual([10, 40, 300]);

      const afterDdl = old.transaction(async (manager) => {
        await manager.query('CREATE TEMP TABLE scratch (id integer)');
        await manager.update('Line', 1, { price: 600 });
      });
      await expect(afterDdl).rejects.toThrow(/whose rules/);
    });

    test('reports its status, but neither catches up nor rebuilds', async () => {
      const { shop, old } = await deploy(TOTAL, { ...TOTAL, fee: 1 });
      await shop.place.bare('UPDATE line SET price = 1 WHERE id = 3');
      await expect(rebuild(old)).rejects.toThrow(/A migration has replaced/);
      await expect(flush(old)).rejects.toThrow(SchemaError);
      const errors = [];
      const watcher = watch(old, { onError: (error) => errors.push(error) });
      await until(() => errors.length > 0);
      await watcher.stop();
      await setPrice(old, 1, 10);

      expect(errors[0]).toBeInstanceOf(SchemaError);
      expect(await status(old)).toMatchObject({ pending: 1, outdated: true });
      expect(await shop.column('line', 'amount')).toEqual([11, 41, 301]);
    });
  });

  test('takes turns with a new server on the same rows', async () => {
    const next = { ...UNITS, dearest: true, paidOnly: true };
    const shop = await openShop(database, UNITS);
    const old = await shop.start(UNITS);
    await shop.migrateTo(next);
    const servers = [old, await shop.start(next)];
    for (let turn = 1; turn <= 6; turn++) {
      await deferred(servers[turn % 2], async (manager) => {
        await manager.increment('Line', { id: 1 }, 'quantity', 1);
        await manager.update('Line', 3, { invoiceId: 1 + (turn % 3) });
      });
    }
    expect(await shop.column('invoice', 'units')).toEqual([12, 0, 0]);
    await flush(servers[1]);
    expect(await shop.column('invoice', 'units')).toEqual([12, 0, 0]);
    expect(await shop.column('invoice', 'total')).toEqual([370, 0, 0]);
    expect(await shop.column('invoice', 'dearest')).toEqual([300, null, null]);
  });

  test('rolls back as it rolls forward, with the revert first or last', async () => {
    const fee = { ...TOTAL, fee: 1 };
    const shop = await openShop(database, TOTAL);
    await shop.migrateTo(fee);
    const [earlier, later] = [await shop.start(TOTAL), await shop.start(fee)];
    await setPrice(earlier, 1, 11);

    await shop.revert(fee);
    await setPrice(later, 2, 21);
    expect(await shop.column('line', 'amount')).not.toContain(43);
    expect(later.warnings).toEqual([OUTDATED]);
    await setPrice(earlier, 3, 101);
    expect(await shop.column('invoice', 'total')).toEqual([53, 303, 0]);
    expect(await status(earlier)).toEqual({ pending: 0, lagMs: 0, setAside: [] });
  });

  test('learns from a later migration that a rule has come, and from its revert that it has gone', async () => {
    const ruled = { ...DEAREST, most: { dearest: 500 } };
    const shop = await openShop(database, TOTAL);
    const old = await shop.start(TOTAL);
    await shop.migrateTo(DEAREST);
    await setPrice(old, 1, 11);

    await shop.migrateTo(ruled);
    await expect(setPrice(old, 1, 600)).rejects.toThrow(/whose rules/);
    await shop.revert(ruled);
    await setPrice(old, 1, 600);
    expect(await shop.column('invoice', 'total')).toEqual([640, 300, 0]);
  });

  test('is not code whose migration is still to run', async () => {
    const shop = await openShop(database, TOTAL);
    await shop.migrateTo(DEAREST);
    const early = await shop.start({ ...DEAREST, fee: 1 });
    await expect(setPrice(early, 1, 11)).rejects.toThrow(/outdated.*'typeorm migration:run'/);
  });

  test('stops writing if the new triggers are damaged', async () => {
    const shop = await openShop(database, TOTAL);
    const old = await shop.start(TOTAL);
    await shop.migrateTo(DEAREST);
    await setPrice(old, 1, 11);
    const [{ name }] = await shop.place.bare(
      database.name === 'sqlite'
        ? `SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = 'line'`
        : `SELECT tgname AS name FROM pg_trigger WHERE tgrelid = 'line'::regclass AND NOT tgisinternal`,
    );
    await shop.place.bare(`DROP TRIGGER "${name}" ${database.name === 'sqlite' ? '' : 'ON line'}`);
    await expect(setPrice(old, 1, 12)).rejects.toThrow(/missing or outdated/);
  });

  test('goes on under eventual consistency, where no rule on a stored field is checked', async () => {
    const ruled = { ...TOTAL, most: { total: 1000 } };
    const shop = await openShop(database, ruled, { computed: { consistency: 'eventual' } });
    await shop.migrateTo({ ...ruled, fee: 1 });
    await setPrice(await shop.start(ruled), 1, 11);
    await flush(await shop.start({ ...ruled, fee: 1 }));
    expect(await shop.column('invoice', 'total')).toEqual([53, 301, 0]);
  });
});

describePostgres('a transaction that a migration overtakes', (database) => {
  async function overtaken(isolation: 'READ COMMITTED' | 'REPEATABLE READ') {
    const shop = await openShop(database, TOTAL, { computed: { backfill: 'background' } });
    const old = await shop.start(TOTAL);
    let attempts = 0;
    const write = async (manager) => {
      await manager.find('Courier');
      if (attempts++ === 0) await shop.migrateTo({ ...TOTAL, fee: 1 });
      await manager.insert('Line', { id: 4, quantity: 1, price: 7, invoiceId: 3 });
    };
    await deferred(old, write, { isolation, retries: 1 });
    return { attempts, amounts: await shop.column('line', 'amount') };
  }

  test('goes on as an outdated server does', async () => {
    expect(await overtaken('READ COMMITTED')).toEqual({
      attempts: 1,
      amounts: [10, 40, 300, null],
    });
  });

  test('is run again if its snapshot still shows the old triggers', async () => {
    expect(await overtaken('REPEATABLE READ')).toEqual({
      attempts: 2,
      amounts: [10, 40, 300, null],
    });
  });
});
