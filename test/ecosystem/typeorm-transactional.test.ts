import type { DataSource, Repository } from 'typeorm';
import { assertComputed } from 'typeorm-computed/testing';
import {
  Propagation,
  StorageDriver,
  addTransactionalDataSource,
  deleteDataSourceByName,
  initializeTransactionalContext,
  runInTransaction,
} from 'typeorm-transactional';
import { type Place, describeEachDatabase } from '../support/databases';
import { Entry, Folder } from '../support/ledger';

initializeTransactionalContext({ storageDriver: StorageDriver.ASYNC_LOCAL_STORAGE });

describeEachDatabase('beside typeorm-transactional', (database) => {
  let place: Place;
  let dataSource: DataSource;
  let entries: Repository<Entry>;

  beforeEach(async () => {
    place = await database.create();
    dataSource = place.dataSource([Folder, Entry], { synchronize: true });
    await addTransactionalDataSource(dataSource).initialize();
    entries = dataSource.getRepository(Entry);
    await dataSource.manager.insert(Folder, { id: 1 });
  });
  afterEach(async () => {
    await assertComputed(dataSource).finally(() => deleteDataSourceByName('default'));
  });

  const add = (id: number) => entries.save({ id, quantity: id, price: 1, folder: { id: 1 } });
  const committed = async () => (await place.bare('SELECT total FROM folder'))[0].total;
  const failing = (work: () => Promise<unknown>, propagation?: Propagation) =>
    expect(
      runInTransaction(() => work().then(() => Promise.reject(new Error('undo'))), { propagation }),
    ).rejects.toThrow('undo');

  test('global repositories write in the transaction, and read fresh totals', async () => {
    await runInTransaction(async () => {
      await add(2);
      await dataSource.query('UPDATE entry SET price = 10');
      expect(await dataSource.getRepository(Folder).find()).toMatchObject([{ total: 20 }]);
      expect(await committed()).toBe(0);
    });
    expect(await committed()).toBe(20);
  });

  test('of overlapping transactions, those that fail take only their own part', async () => {
    await Promise.all(
      [1, 2, 3, 4, 5, 6].map((id) =>
        id % 2 ? failing(() => add(id)) : runInTransaction(() => add(id)),
      ),
    );
    expect(await committed()).toBe(2 + 4 + 6);
  });

  test.each([Propagation.REQUIRES_NEW, Propagation.NESTED])(
    'a %s transaction under the same parent commits or fails by itself',
    async (propagation) => {
      await runInTransaction(async () => {
        await add(1);
        await failing(() => add(2), propagation);
        await runInTransaction(() => add(4), { propagation });
      });
      expect(await committed()).toBe(1 + 4);
    },
  );

  test('NOT_SUPPORTED leaves the transaction only where there is another connection', async () => {
    await failing(() => runInTransaction(() => add(2), { propagation: Propagation.NOT_SUPPORTED }));
    expect(await committed()).toBe(database.name === 'sqlite' ? 0 : 2);
  });
});
