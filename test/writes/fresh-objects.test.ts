import type { DataSource } from 'typeorm';
import { ReadOnlyFieldError, refresh } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { describeEachDatabase } from '../support/databases';
import { Entry, Folder, LIMIT, SEEDED, openLedger, stored } from '../support/ledger';

describeEachDatabase('loaded entities', (database) => {
  let dataSource: DataSource;
  beforeEach(async () => ({ dataSource } = await openLedger(database)));
  afterEach(() => assertComputed(dataSource));
  const folder = (id, relations = {}) =>
    dataSource.manager.findOneOrFail(Folder, { where: { id }, relations });
  const entryWithAncestors = () =>
    dataSource.manager.findOneOrFail(Entry, {
      where: { id: 1 },
      relations: { folder: { parent: true } },
    });
  const totals = (entry: Entry) => [entry.folder.total, entry.folder.parent.total];

  test('ancestors hold new values after save, softRemove, recover and remove', async () => {
    const entry = await entryWithAncestors();
    const seen = [];
    entry.quantity = 5;
    for (const call of ['save', 'softRemove', 'recover', 'remove']) {
      await dataSource.manager[call](entry);
      seen.push(totals(entry));
    }
    expect(seen).toEqual([
      [70, 110],
      [20, 60],
      [70, 110],
      [20, 60],
    ]);
  });

  test('descendants hold new values', async () => {
    const root = await folder(1, { children: true });
    root.name = 'top';
    await dataSource.manager.save(root);
    expect(root.children.map(({ path }) => path).sort()).toEqual(['top/b', 'top/c']);
  });

  test('new entities reached by cascades hold their values', async () => {
    const created = dataSource.manager.create(Folder, {
      id: 4,
      name: 'd',
      parentId: 1,
      entries: [{ id: 4, quantity: 2 }],
    });
    await dataSource.manager.save(created);
    expect(created).toMatchObject({
      total: 20,
      size: 1,
      largest: 20,
      path: 'a/d',
      entries: [{ amount: 20 }],
    });
  });

  test('a rollback takes the new values back', async () => {
    const entry = await entryWithAncestors();
    const attempt = dataSource.transaction(async (manager) => {
      entry.quantity = 5;
      await manager.save(entry);
      expect(totals(entry)).toEqual([70, 110]);
      throw new Error('no');
    });
    await expect(attempt).rejects.toThrow('no');
    expect(totals(entry)).toEqual([30, 70]);

    entry.quantity = LIMIT;
    await expect(dataSource.manager.save(entry)).rejects.toThrow('Folder.total');
    expect(totals(entry)).toEqual([30, 70]);
  });

  test('other copies are snapshots until they are refreshed', async () => {
    const copies = [await folder(1), await folder(2)];
    await dataSource.manager.update(Entry, 1, { quantity: 5 });
    copies[0].note = 'unsaved';
    expect(copies.map(({ total }) => total)).toEqual([70, 30]);
    await refresh(dataSource.manager, copies);
    expect(copies).toMatchObject([{ total: 110, note: 'unsaved' }, { total: 70 }]);
  });

  test('refresh says what is wrong with its argument', async () => {
    await expect(refresh(dataSource.manager, { id: 1 })).rejects.toThrow('not Object');
    await expect(refresh(dataSource.manager, new Folder())).rejects.toThrow(
      'without a primary key',
    );
  });

  test.each([
    ['changed', 'x'],
    ['unchanged', null],
  ])('an old copy, %s and saved last, leaves the total standing', async (_name, note) => {
    const older = await folder(2);
    await dataSource.manager.save(Entry, { id: 1, quantity: 5 });
    older.note = note;
    await dataSource.manager.save(older);
    expect([older.own, older.total, (await stored(dataSource))[2]]).toEqual([70, 70, 70]);
  });

  test('an entity loaded with a partial select computes nothing from what it lacks', async () => {
    const entry = await dataSource.manager.findOneOrFail(Entry, {
      where: { id: 2 },
      select: { id: true, quantity: true },
    });
    entry.quantity = 3;
    expect(entry.amount).toBeUndefined();
    await dataSource.manager.save(entry);
    expect([entry.amount, (await stored(dataSource))[1]]).toEqual([30, 80]);
  });

  test('values given for computed columns are never written', async () => {
    const copy = { ...(await folder(2)), total: 5, own: 5 };
    await dataSource.manager.save(Folder, copy);
    await dataSource.manager.upsert(Folder, { ...copy, total: 5 }, ['id']);
    await dataSource.manager.update(Folder, 2, { ...copy, total: 5 });
    await expect(dataSource.manager.update(Folder, 2, { total: 5 })).rejects.toThrow(
      ReadOnlyFieldError,
    );
    expect(await stored(dataSource)).toEqual(SEEDED);
  });
});
