import { type EntityManager, In } from 'typeorm';
import { deferred } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { describeEachDatabase, sqlite } from '../support/databases';
import { Entry, Folder, SEEDED, openLedger, stored, totalsBySql } from '../support/ledger';

type Write = (manager: EntityManager) => Promise<unknown>;
type Path = [name: string, write: Write, changed: Record<number, number | undefined>];

const entry = (manager: EntityManager, id: number) =>
  manager.findOneOrFail(Entry, { where: { id }, withDeleted: true });
const fresh = (manager: EntityManager) =>
  [4, 5, 6].map((id) => manager.create(Entry, { id, quantity: 1, folderId: 3 }));
const sql =
  (text: string): Write =>
  (manager) =>
    manager.query(text);
const inOrder =
  (...writes: Write[]): Write =>
  async (manager) => {
    for (const write of writes) await write(manager);
  };

const PATHS: Path[] = [
  ['save of new entities', (m) => m.save(fresh(m)), { 1: 100, 3: 70 }],
  ['save in chunks', (m) => m.save(fresh(m), { chunk: 2 }), { 1: 100, 3: 70 }],
  [
    'save without a transaction',
    (m) => m.save(fresh(m), { transaction: false }),
    { 1: 100, 3: 70 },
  ],
  ['save without listeners', (m) => m.save(fresh(m), { listeners: false }), { 1: 100, 3: 70 }],
  ['save without reloading', (m) => m.save(fresh(m), { reload: false }), { 1: 100, 3: 70 }],
  ['save of a partial object', (m) => m.save(Entry, { id: 1, price: 15 }), { 1: 75, 2: 35 }],
  [
    'save with cascades',
    (m) =>
      m.save(Folder, {
        id: 4,
        parentId: 3,
        children: [{ id: 5, entries: [{ id: 4, quantity: 5 }] }],
      }),
    { 1: 120, 3: 90, 4: 50, 5: 50 },
  ],
  ['orphaning by save', (m) => m.save(Folder, { id: 2, entries: [{ id: 2 }] }), { 1: 60, 2: 20 }],
  ['remove', async (m) => m.remove(await entry(m, 2)), { 1: 50, 2: 10 }],
  ['softRemove', async (m) => m.softRemove(await entry(m, 2)), { 1: 50, 2: 10 }],
  [
    'recover',
    inOrder(
      (m) => m.softDelete(Entry, [1, 2]),
      async (m) => m.recover(await entry(m, 2)),
    ),
    { 1: 60, 2: 20 },
  ],
  ['insert', (m) => m.insert(Entry, fresh(m)), { 1: 100, 3: 70 }],
  ['update', (m) => m.update(Entry, { folderId: In([2, 3]) }, { price: 1 }), { 1: 7, 2: 3, 3: 4 }],
  ['delete', (m) => m.delete(Entry, { folderId: 2 }), { 1: 40, 2: 0 }],
  ['softDelete', (m) => m.softDelete(Entry, 3), { 1: 30, 3: 0 }],
  [
    'restore',
    inOrder(
      (m) => m.softDelete(Entry, [1, 3]),
      (m) => m.restore(Entry, 3),
    ),
    { 1: 60, 2: 20 },
  ],
  ['increment', (m) => m.increment(Entry, { folderId: 2 }, 'quantity', 2), { 1: 110, 2: 70 }],
  ['decrement', (m) => m.decrement(Entry, { id: 3 }, 'price', 9), { 1: 34, 3: 4 }],
  [
    'upsert',
    (m) =>
      m.upsert(
        Entry,
        [1, 4].map((id) => ({ id, quantity: 3, folderId: 9 })),
        ['id'],
      ),
    { 1: 60, 2: 20, 9: 60 },
  ],
  ['clear', (m) => m.clear(Entry), { 1: 0, 2: 0, 3: 0 }],
  [
    'an update builder with an expression',
    (m) =>
      m
        .createQueryBuilder()
        .update(Entry)
        .set({ quantity: () => 'quantity * 2' })
        .execute(),
    { 1: 140, 2: 60, 3: 80 },
  ],
  [
    'an insert builder that ignores conflicts',
    (m) =>
      m
        .createQueryBuilder()
        .insert()
        .into(Entry)
        .values([1, 4].map((id) => ({ id, quantity: 3, folderId: 9 })))
        .orIgnore()
        .execute(),
    { 9: 30 },
  ],
  [
    'a delete builder in its own transaction',
    (m) =>
      m
        .createQueryBuilder()
        .delete()
        .from(Entry)
        .where('amount > 15')
        .useTransaction(true)
        .execute(),
    { 1: 10, 2: 10, 3: 0 },
  ],
  [
    'a relation builder: set',
    (m) => m.createQueryBuilder().relation(Entry, 'folder').of(3).set(9),
    { 1: 30, 3: 0, 9: 40 },
  ],
  [
    'a relation builder: add and remove',
    (m) => m.createQueryBuilder().relation(Folder, 'entries').of(2).addAndRemove([3], [1]),
    { 1: 60, 2: 60, 3: 0 },
  ],
  ['ON DELETE CASCADE', (m) => m.delete(Folder, 2), { 1: 40, 2: undefined }],
  ['a changed key of a parent', (m) => m.update(Folder, 2, { id: 7 }), { 2: undefined, 7: 30 }],
  [
    'a changed key of a child',
    (m) => m.update(Entry, 1, { id: 7, quantity: 5 }),
    { 1: 110, 2: 70 },
  ],
  ['raw SQL', sql('update entry set quantity = 1'), { 1: 30, 2: 20, 3: 10 }],
  [
    'raw SQL after a comment',
    sql('/* select */ -- select\n DELETE FROM entry WHERE id = 3'),
    { 1: 30, 3: 0 },
  ],
  ['raw SQL with RETURNING', sql('DELETE FROM entry WHERE id = 1 RETURNING id'), { 1: 60, 2: 20 }],
  [
    'raw SQL with a CTE',
    sql(
      'WITH big AS (SELECT id FROM entry WHERE quantity > 1) UPDATE entry SET price = 1 WHERE id IN (SELECT id FROM big)',
    ),
    { 1: 16, 2: 12, 3: 4 },
  ],
  ['raw SQL over a getter’s column', sql('UPDATE entry SET amount = 999'), {}],
  [
    'raw SQL over a rollup’s column',
    sql(`UPDATE folder SET own = 5, total = NULL, path = 'x' WHERE id = 2`),
    {},
  ],
  [
    'raw SQL over a computed column and its input',
    sql('UPDATE entry SET amount = 1, "folderId" = 9 WHERE id = 1'),
    { 1: 60, 2: 20, 9: 10 },
  ],
  [
    'raw SQL inserting wrong computed values',
    inOrder(
      sql('INSERT INTO folder (id, "parentId", own, total) VALUES (4, 3, 8, 77)'),
      sql('INSERT INTO entry (id, quantity, amount, "folderId") VALUES (4, 1, 555, 4)'),
    ),
    { 1: 80, 3: 50, 4: 10 },
  ],
];

const SETTINGS: [string, (manager: EntityManager, write: Write) => Promise<unknown>][] = [
  ['alone', (manager, write) => write(manager)],
  ['in a transaction', (manager, write) => manager.transaction(write)],
  ['deferred', (manager, write) => deferred(manager, write)],
];

describeEachDatabase('totals follow', (database) => {
  describe.each(SETTINGS)('%s', (_setting, within) => {
    test.each(PATHS)('%s', async (_name, write, changed) => {
      const { dataSource } = await openLedger(database);
      await within(dataSource.manager, write);
      expect(await stored(dataSource)).toEqual({ ...SEEDED, ...changed });
      expect(await stored(dataSource)).toEqual(await totalsBySql(dataSource));
      await assertComputed(dataSource);
    });
  });

  test.each(PATHS)(
    '%s, read in the transaction and then rolled back',
    async (_name, write, changed) => {
      const { dataSource } = await openLedger(database);
      const attempt = dataSource.transaction(async (manager) => {
        await write(manager);
        expect(await stored(manager)).toEqual({ ...SEEDED, ...changed });
        throw new Error('changed my mind');
      });
      await expect(attempt).rejects.toThrow('changed my mind');
      expect(await stored(dataSource)).toEqual(SEEDED);
    },
  );
});

describe.each(['ON', 'OFF'])('OR REPLACE on sqlite, with recursive triggers %s', (recursion) => {
  test.each([
    [
      'by primary key',
      `INSERT OR REPLACE INTO entry (id, quantity, "folderId") VALUES (2, 5, 9)`,
      { 1: 50, 2: 10, 9: 50 },
    ],
    [
      'by a unique column',
      `REPLACE INTO entry (id, code, quantity, "folderId") VALUES (8, 'c3', 5, 9)`,
      { 1: 30, 3: 0, 9: 50 },
    ],
    ['in an update', `UPDATE OR REPLACE entry SET code = 'c3' WHERE id = 1`, { 1: 30, 3: 0 }],
    [
      'of a parent',
      `INSERT OR REPLACE INTO folder (id, "parentId") VALUES (2, 9)`,
      { 1: 40, 2: 0 },
    ],
  ])('subtracts the row displaced %s', async (_name, statement, changed) => {
    const { dataSource } = await openLedger(sqlite);
    await dataSource.query(`PRAGMA recursive_triggers = ${recursion}`);
    await dataSource.query(`UPDATE entry SET code = 'c' || id`);
    await dataSource.query(statement);
    expect(await stored(dataSource)).toEqual({ ...SEEDED, ...changed });
    await assertComputed(dataSource);
  });
});
