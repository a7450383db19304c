import type { DataSource, EntitySubscriberInterface } from 'typeorm';
import {
  ComputeError,
  TransactionError,
  ValidationFailedError,
  deferred,
  onRecompute,
} from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { describeEachDatabase, sqlite } from '../support/databases';
import {
  Entry,
  Folder,
  LIMIT,
  SEEDED,
  UNLUCKY,
  getterCalls,
  openLedger,
  stored,
} from '../support/ledger';
import { firesQueryEvents, testIf } from '../support/versions';

describeEachDatabase('transactions', (database) => {
  let dataSource: DataSource;
  beforeEach(async () => ({ dataSource } = await openLedger(database)));
  afterEach(() => assertComputed(dataSource));
  const setQuantity = (source, id, quantity) => source.update(Entry, id, { quantity });
  const subscribe = (subscriber: EntitySubscriberInterface) =>
    dataSource.subscribers.push(subscriber);

  test('a savepoint that is rolled back takes its totals with it', async () => {
    await dataSource.transaction(async (outer) => {
      await setQuantity(outer, 1, 2);
      const inner = outer.transaction(async (manager) => {
        await setQuantity(manager, 3, 100);
        throw new Error('no');
      });
      await expect(inner).rejects.toThrow('no');
      await setQuantity(outer, 2, 3);
    });
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 90, 2: 50 });
  });

  test.each([
    ['COMMIT', { 1: 130, 2: 70, 3: 60 }],
    ['ROLLBACK', {}],
  ])('raw BEGIN, savepoints and %s on a query runner', async (end, changed) => {
    const runner = dataSource.createQueryRunner();
    await runner.query('BEGIN');
    await runner.manager.save(Entry, { id: 1, quantity: 5 });
    await runner.query('SAVEPOINT "a b"');
    await runner.query('DELETE FROM entry');
    await runner.query('ROLLBACK TO SAVEPOINT "a b"');
    await runner.manager.transaction((manager) => setQuantity(manager, 3, 6));
    await runner.query(end);
    await runner.manager.save(Folder, { id: 9, note: 'the runner is still good' });
    await runner.release();
    expect(await stored(dataSource)).toEqual({ ...SEEDED, ...changed });
  });

  test.each([
    ['COMMIT', { 1: 110, 2: 70 }],
    ['ROLLBACK', {}],
  ])('raw BEGIN and %s on the data source itself', async (end, changed) => {
    await dataSource.query('BEGIN');
    await dataSource.manager.save(Entry, { id: 1, quantity: 5 });
    expect((await stored(dataSource))[1]).toBe(110);
    await dataSource.query(end);
    expect(await stored(dataSource)).toEqual({ ...SEEDED, ...changed });
  });

  test('a hand-made runner commits, rolls back, and is rolled back if released early', async () => {
    const runner = dataSource.createQueryRunner();
    for (const [quantity, end] of [
      [2, 'commitTransaction'],
      [3, 'rollbackTransaction'],
      [4, 'release'],
    ] as const) {
      await runner.startTransaction();
      await setQuantity(runner.manager, 1, quantity);
      await runner[end]();
    }
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 80, 2: 40 });
  });

  test('a write that fails is undone alone, and the transaction goes on', async () => {
    await dataSource.transaction(async (manager) => {
      await setQuantity(manager, 1, 2);
      await expect(setQuantity(manager, 2, UNLUCKY)).rejects.toThrow(ComputeError);
      await expect(
        manager.save(Entry, [
          { id: 3, quantity: 9 },
          { id: 2, quantity: UNLUCKY },
        ]),
      ).rejects.toThrow(ComputeError);
      await expect(manager.insert(Entry, { id: 1, quantity: 1 })).rejects.toThrow(/unique/i);
    });
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 80, 2: 40 });
  });

  test('parallel writes inside one transaction stand or fall each on its own', async () => {
    const outcomes = await dataSource.transaction((manager) =>
      Promise.allSettled([
        manager.save(Entry, { id: 1, quantity: UNLUCKY }),
        setQuantity(manager, 2, 3),
        manager.transaction(async (inner) => {
          await setQuantity(inner, 1, 100);
          throw new Error('no');
        }),
        manager.save(Entry, { id: 3, quantity: 5 }),
      ]),
    );
    expect(outcomes.map(({ status }) => status)).toEqual([
      'rejected',
      'fulfilled',
      'rejected',
      'fulfilled',
    ]);
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 90, 2: 40, 3: 50 });
  });

  describe('deferred', () => {
    test('computes once, at its end, and then freshens what was saved', async () => {
      const folder = await dataSource.manager.findOneOrFail(Folder, {
        where: { id: 2 },
        relations: { entries: true },
      });
      const result = await deferred(dataSource, async (manager) => {
        await manager.save(folder);
        for (const quantity of [5, 6, 7]) await setQuantity(manager, 1, quantity);
        await deferred(manager, (inner) => setQuantity(inner, 3, 1));
        expect(await stored(manager)).toEqual(SEEDED);
        return 'done';
      });
      expect([result, folder.own]).toEqual(['done', 90]);
      expect(getterCalls.sort()).toEqual(['amount 1', 'amount 3', 'total 1', 'total 2', 'total 3']);
    });

    test('lets the data pass through a state that can’t be computed', async () => {
      await deferred(dataSource, async (manager) => {
        await manager.update(Folder, 1, { parentId: 2 });
        await manager.update(Folder, 2, { parentId: null });
      });
      expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 40, 2: 70 });
    });

    test('inside a transaction, a fault undoes the block alone', async () => {
      await dataSource.transaction(async (manager) => {
        await expect(deferred(manager, (inner) => setQuantity(inner, 1, UNLUCKY))).rejects.toThrow(
          ComputeError,
        );
        await deferred(manager, (inner) => setQuantity(inner, 1, 2));
        expect((await stored(manager))[1]).toBe(80);
      });
    });

    test('refuses a bad number of retries', () =>
      expect(deferred(dataSource, async () => 1, { retries: -1 })).rejects.toThrow(
        'retries is -1',
      ));
  });

  describe('a rule on a stored field', () => {
    test('rolls back a lone write, naming the field and the row', async () => {
      const attempt = setQuantity(dataSource.manager, 3, LIMIT / 10);
      await expect(attempt).rejects.toThrow(ValidationFailedError);
      await expect(attempt).rejects.toThrow(/Folder\.total of row 1/);
      expect(await stored(dataSource)).toEqual(SEEDED);
    });

    test('is checked at the outermost commit only', async () => {
      await dataSource.transaction(async (manager) => {
        await manager.transaction((inner) => setQuantity(inner, 3, LIMIT));
        await setQuantity(manager, 3, 5);
      });
      expect((await stored(dataSource))[1]).toBe(80);
    });

    test('fails a hand-made runner’s commit, whose rollback is then harmless', async () => {
      const runner = dataSource.createQueryRunner();
      await runner.startTransaction();
      await setQuantity(runner.manager, 3, LIMIT);
      await expect(runner.commitTransaction()).rejects.toThrow(ValidationFailedError);
      await runner.rollbackTransaction();
      await runner.manager.save(Entry, { id: 3, quantity: 5 });
      await runner.release();
      expect((await stored(dataSource))[1]).toBe(80);
    });
  });

  describe('the user’s subscribers', () => {
    const bonus = { id: 50, quantity: 1, folderId: 9 };

    test('can write and then read fresh values in the middle of a save', async () => {
      let seen;
      subscribe({
        listenTo: () => Entry,
        async afterUpdate({ manager }) {
          const before = (await stored(manager))[1];
          await manager.save(Entry, bonus);
          seen = [before, (await stored(manager))[9]];
        },
      });
      await dataSource.manager.save(Entry, { id: 1, quantity: 2 });
      expect(seen).toEqual([80, 10]);
    });

    test('can write just before the commit', async () => {
      subscribe({ beforeTransactionCommit: ({ manager }) => manager.upsert(Entry, bonus, ['id']) });
      await dataSource.manager.save(Entry, { id: 1, quantity: 2 });
      expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 80, 2: 40, 9: 10 });
      dataSource.subscribers.length = 0;
    });

    test('can write through a global repository, even to the same tree', async () => {
      subscribe({
        listenTo: () => Entry,
        afterUpdate: () => dataSource.manager.insert(Entry, { ...bonus, folderId: 3 }),
      });
      await dataSource.manager.save(Entry, { id: 1, quantity: 2 });
      expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 90, 2: 40, 3: 50 });
    });

    testIf(firesQueryEvents(database))('can query from a query event', async () => {
      let seen;
      subscribe({
        async beforeQuery({ query, queryRunner }) {
          if (query.startsWith('UPDATE')) seen = (await stored(queryRunner))[1];
        },
      });
      await setQuantity(dataSource.manager, 1, 2);
      expect((await stored(dataSource))[1]).toBe(80);
      // TypeORM 0.3 doesn't wait for this event, so it may come before or after the write.
      expect([70, 80]).toContain(seen);
    });
  });

  describe('onRecompute', () => {
    test('reports net changes in order after the commit, and nothing that was rolled back', async () => {
      const reports = [];
      const stop = onRecompute(dataSource, (changes) => void reports.push(changes));
      await dataSource.transaction(async (manager) => {
        await manager.update(Entry, 3, { posted: false });
        await manager.update(Entry, 1, { posted: false });
        await manager.update(Entry, 1, { posted: true });
        await manager
          .transaction((inner) => setQuantity(inner, 2, 9).then(() => Promise.reject()))
          .catch(() => {});
        expect(reports).toEqual([]);
      });
      await expect(setQuantity(dataSource.manager, 1, LIMIT)).rejects.toThrow(
        ValidationFailedError,
      );
      stop();
      await setQuantity(dataSource.manager, 1, 7);
      const change = (id, field, from, to) => ({ entity: 'Folder', id, field, from, to });
      expect(reports).toEqual([
        [
          change(3, 'own', 40, 0),
          change(3, 'total', 40, 0),
          change(1, 'below', 70, 30),
          change(1, 'total', 70, 30),
        ],
      ]);
    });

    test('a listener that throws neither fails the write nor silences the others', async () => {
      const seen = [];
      onRecompute(dataSource, () => Promise.reject(new Error('listener')));
      onRecompute(dataSource, (changes) => seen.push(changes[0].to));
      await setQuantity(dataSource.manager, 1, 2);
      expect(seen).toEqual([20]);
    });
  });
});

describe('transactions on sqlite alone', () => {
  test('a savepoint outside a transaction is one', async () => {
    const { dataSource, place } = await openLedger(sqlite);
    const runner = dataSource.createQueryRunner();
    await runner.query('SAVEPOINT one');
    await runner.query('DELETE FROM entry WHERE id = 3');
    await runner.query('RELEASE one');
    expect(await stored({ query: place.bare })).toEqual({ ...SEEDED, 1: 30, 3: 0 });
  });

  test('after SQLite has rolled back by itself, nothing more is acknowledged', async () => {
    const { dataSource } = await openLedger(sqlite);
    const attempt = dataSource.transaction(async (manager) => {
      await manager.delete(Entry, 3);
      await manager
        .query('INSERT OR ROLLBACK INTO entry (id, quantity) VALUES (1, 1)')
        .catch(() => {});
      await manager.delete(Entry, 2);
    });
    await expect(attempt).rejects.toThrow(TransactionError);
    expect(await stored(dataSource)).toEqual(SEEDED);
  });

  test('writes by the user’s own triggers count, even when recomputing sets them off', async () => {
    const { dataSource } = await openLedger(sqlite);
    await dataSource.query(`CREATE TRIGGER fee AFTER UPDATE OF total ON folder WHEN NEW.id = 1
      BEGIN INSERT INTO entry (id, quantity, "folderId") VALUES (NEW.total, 1, 9); END`);
    await dataSource.manager.update(Entry, 1, { quantity: 2 });
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 80, 2: 40, 9: 10 });
  });
});
