import { setTimeout as sleep } from 'node:timers/promises';
import { TransactionError } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { describeEachDatabase, sqlite } from '../support/databases';
import {
  Entry,
  Folder,
  LEDGER,
  SEEDED,
  UNLUCKY,
  gate,
  openLedger,
  stored,
  totalsBySql,
} from '../support/ledger';

const ids = (count: number) => Array.from({ length: count }, (_, index) => 100 + index);

describeEachDatabase('parallel callers', (database) => {
  async function expectExactlyTheAcknowledged(
    place,
    all: number[],
    outcomes: PromiseSettledResult<unknown>[],
  ) {
    const acknowledged = all.filter((_, index) => outcomes[index].status === 'fulfilled');
    const rows = await place.bare('SELECT id FROM entry WHERE id >= 100 ORDER BY id');
    expect(rows.map(({ id }) => id)).toEqual(acknowledged);
    expect(await stored({ query: place.bare })).toEqual(await totalsBySql({ query: place.bare }));
    return acknowledged.length;
  }

  test('of 200 saves, those that resolve are committed and those that fail leave nothing', async () => {
    const { dataSource, place } = await openLedger(database);
    const all = ids(200);
    const saves = all.map((id) =>
      dataSource.manager.save(Entry, {
        id,
        quantity: id % 10 === 0 ? UNLUCKY : 1,
        folderId: id % 10 === 5 ? 404 : 2 + (id % 2),
      }),
    );
    expect(await expectExactlyTheAcknowledged(place, all, await Promise.allSettled(saves))).toBe(
      160,
    );
  });

  test('a transaction that rolls back takes no other’s rows', async () => {
    const { dataSource, place } = await openLedger(database);
    const all = ids(30);
    const transactions = all.map((id) =>
      dataSource.transaction(async (manager) => {
        await manager.insert(Entry, { id, quantity: 1, folderId: 2 + (id % 2) });
        await sleep(id % 3);
        if (id % 3 === 0) throw new Error('no');
      }),
    );
    expect(
      await expectExactlyTheAcknowledged(place, all, await Promise.allSettled(transactions)),
    ).toBe(20);
  });

  test('parallel saves on one hand-made runner don’t share a transaction', async () => {
    const { dataSource, place } = await openLedger(database);
    const runner = dataSource.createQueryRunner();
    const all = ids(10);
    const outcomes = await Promise.allSettled(
      all.map((id) =>
        runner.manager.save(Entry, { id, quantity: id === 100 ? UNLUCKY : 1, folderId: 2 }),
      ),
    );
    await runner.release();
    expect(await expectExactlyTheAcknowledged(place, all, outcomes)).toBe(9);
  });

  test('a reader never sees another caller’s open transaction', async () => {
    const { dataSource } = await openLedger(database);
    const written = gate();
    const writer = dataSource.transaction(async (manager) => {
      await manager.delete(Entry, 3);
      written.open();
      await sleep(20);
      throw new Error('no');
    });
    await written.opened;
    const [seen] = await Promise.all([stored(dataSource), writer.catch(() => {})]);
    expect(seen).toEqual(SEEDED);
  });

  test('a global repository inside a transaction reads and writes the same tree without hanging', async () => {
    const { dataSource } = await openLedger(database);
    await dataSource.transaction(async (manager) => {
      await manager.update(Entry, 1, { quantity: 2 });
      await dataSource.getRepository(Entry).save({ id: 3, quantity: 5 });
      await dataSource.transaction((inner) => inner.update(Entry, 2, { quantity: 3 }));
      expect(await dataSource.getRepository(Folder).count()).toBe(4);
    });
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 100, 2: 50, 3: 50 });
  });

  test('work that outlives its transaction is on its own', async () => {
    const { dataSource } = await openLedger(database);
    const ended = gate();
    let straggler: Promise<unknown>;
    const attempt = dataSource.transaction(async () => {
      straggler = ended.opened.then(() => dataSource.manager.update(Entry, 1, { quantity: 2 }));
      throw new Error('no');
    });
    await expect(attempt).rejects.toThrow('no');
    ended.open();
    await straggler;
    expect((await stored(dataSource))[1]).toBe(80);
  });

  test('two data sources in one process write one tree', async () => {
    const { dataSource, place } = await openLedger(database);
    const sources = [dataSource, await place.open(LEDGER, { synchronize: false })];
    const all = ids(40);
    const saves = all.map((id) =>
      sources[id % 2].manager.save(Entry, { id, quantity: 1, folderId: 2 }),
    );
    expect(await expectExactlyTheAcknowledged(place, all, await Promise.allSettled(saves))).toBe(
      40,
    );
  });
});

describe('waiting for the one SQLite connection', () => {
  test('a global repository inside a hand-made transaction fails, saying why', async () => {
    const { dataSource } = await openLedger(sqlite, { computed: { lockTimeout: 40 } });
    const runner = dataSource.createQueryRunner();
    await runner.startTransaction();
    await runner.manager.update(Entry, 1, { quantity: 2 });
    const attempt = dataSource.getRepository(Entry).update(2, { quantity: 9 });
    await expect(attempt).rejects.toThrow(TransactionError);
    await expect(attempt).rejects.toThrow('use queryRunner.manager');
    await runner.commitTransaction();
    expect((await stored(dataSource))[1]).toBe(80);
  });

  test('a wait outlasts the timeout while the holder is getting on', async () => {
    const { dataSource } = await openLedger(sqlite, { computed: { lockTimeout: 400 } });
    const long = dataSource.transaction(async (manager) => {
      for (let step = 0; step < 60; step++)
        await Promise.all([manager.increment(Entry, { id: 1 }, 'price', 1), sleep(15)]);
    });
    await Promise.all([long, sleep(1).then(() => dataSource.manager.delete(Entry, 3))]);
    expect((await stored(dataSource))[1]).toBe(90);
  });

  test('a write lock that another connection keeps fails the write, and not the next', async () => {
    const { dataSource, place } = await openLedger(sqlite, { timeout: 40 } as never);
    const other = (await place.open(LEDGER, { synchronize: false })).createQueryRunner();
    await other.startTransaction();
    await expect(dataSource.manager.save(Entry, { id: 1, quantity: 9 })).rejects.toThrow(
      'SQLITE_BUSY',
    );
    await other.rollbackTransaction();
    await dataSource.manager.save(Entry, { id: 1, quantity: 2 });
    expect((await stored({ query: place.bare }))[1]).toBe(80);
    await assertComputed(dataSource);
  });
});
