import type { DataSource } from 'typeorm';
import { ValidationFailedError } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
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

describeEachDatabase('the library’s subscribers', (database) => {
  let dataSource: DataSource;
  beforeEach(async () => ({ dataSource } = await openLedger(database)));
  const names = () => dataSource.subscribers.map(({ constructor }) => constructor.name);

  /** Saves folder 2, whose cascade reaches a changed entry, a new one, and an old copy of an unchanged one. */
  async function saveByCascade(options = {}) {
    const folder = await dataSource.manager.findOneOrFail(Folder, {
      where: { id: 2 },
      relations: { entries: true },
      order: { entries: { id: 'ASC' } },
    });
    await dataSource.manager.update(Entry, 2, { price: 100 });
    folder.entries[1].price = 100;
    folder.entries[0].quantity = 5;
    folder.entries.push(dataSource.manager.create(Entry, { id: 7, quantity: 3 }));
    await dataSource.manager.save(folder, options);
    getterCalls.length = 0;
    // Values that come from the database cost no run of a getter.
    return [folder.total, ...folder.entries.map(({ amount }) => amount), ...getterCalls];
  }
  const REFRESHED = [280, 50, 200, 30];

  test('are registered once for each start', async () => {
    await dataSource.destroy();
    await dataSource.initialize();
    expect(names()).toEqual(['InvalidationSubscriber', 'RecomputeSubscriber']);
  });

  test('recompute in the event before the commit of a save', async () => {
    const [, recompute] = dataSource.subscribers;
    const stock = recompute.beforeTransactionCommit.bind(recompute);
    const calls = [];
    recompute.beforeTransactionCommit = async (event) => {
      calls.push([...getterCalls]);
      await stock(event);
      calls.push([...getterCalls]);
    };
    await dataSource.manager.save(Entry, { id: 1, quantity: 5 });
    const all = ['amount 1', 'total 2', 'total 1'];
    expect([...calls, getterCalls]).toEqual([[], all, all]);
  });

  test('refresh all that a cascade has reached', async () => {
    expect(await saveByCascade()).toEqual(REFRESHED);
  });

  test('are stood in for under listeners: false', async () => {
    expect(await saveByCascade({ listeners: false })).toEqual(REFRESHED);
  });

  test('are stood in for if the application clears the list', async () => {
    dataSource.subscribers.length = 0;
    expect(await saveByCascade()).toEqual(REFRESHED);
    await expect(dataSource.manager.save(Entry, { id: 1, quantity: LIMIT })).rejects.toThrow(
      ValidationFailedError,
    );
  });

  test('leave the rules until the application’s subscriber has mended the value', async () => {
    dataSource.subscribers.push({
      beforeTransactionCommit: async ({ manager }) => {
        await new Promise((resolve) => setTimeout(resolve, 20));
        await manager.update(Entry, 1, { quantity: 2 });
      },
    });
    await dataSource.manager.save(Entry, { id: 1, quantity: LIMIT });
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 80, 2: 40 });
  });

  test('let a listener’s write mend rows that can’t be computed yet', async () => {
    dataSource.subscribers.push({
      listenTo: () => Entry,
      afterInsert: ({ manager }) => manager.query('UPDATE entry SET quantity = 1 WHERE id = 7'),
    });
    await dataSource.manager.save(Entry, { id: 7, quantity: UNLUCKY, folderId: 9 });
    expect((await stored(dataSource))[9]).toBe(10);
  });

  test('let a listener’s write copy a fresh total', async () => {
    dataSource.subscribers.push({
      listenTo: () => Entry,
      afterInsert: ({ manager }) => manager.query('UPDATE folder SET note = total WHERE id = 9'),
    });
    await dataSource.manager.save(Entry, { id: 7, quantity: 2, folderId: 9 });
    expect((await stored(dataSource, 'note'))[9]).toBe('20');
  });

  test('let a subscriber write before a save’s transaction starts', async () => {
    let isFirst = true;
    dataSource.subscribers.push({
      async beforeTransactionStart({ manager }) {
        if (!isFirst) return;
        isFirst = false;
        await manager.save(Entry, { id: 7, quantity: 1, folderId: 9 });
      },
    });
    await dataSource.manager.save(Entry, { id: 1, quantity: 2 });
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 80, 2: 40, 9: 10 });
  });

  test('leave alone the objects that a listener gives to a query builder', async () => {
    const values = { id: 8, quantity: 1 };
    dataSource.subscribers.push({
      listenTo: () => Folder,
      afterUpdate: ({ manager }) => manager.insert(Entry, values),
    });
    await dataSource.manager.save(Folder, { id: 9, note: 'x' });
    expect(values).not.toHaveProperty('amount');
  });
});
