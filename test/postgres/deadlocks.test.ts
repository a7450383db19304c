import type { DataSource } from 'typeorm';
import { TransactionError, deferred } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { Account } from '../../src/entities/account';
import { CostLine } from '../../src/entities/cost-line';
import { describePostgres } from '../support/databases';
import { Entry, Folder, LIMIT, SEEDED, gate, openLedger, stored } from '../support/ledger';
import { type Write, begin } from './race';

describePostgres('deadlocks', (database) => {
  let dataSource: DataSource;
  beforeEach(
    async () => ({ dataSource } = await openLedger(database, { computed: { lockTimeout: 200 } })),
  );
  afterEach(() => assertComputed(dataSource));

  test.each<[string, Write, number]>([
    ['save', (manager) => manager.save(Entry, { id: 1, quantity: 5 }), 70],
    ['update', (manager) => manager.update(Entry, 1, { quantity: 5 }), 70],
    ['delete', (manager) => manager.delete(Entry, 1), 20],
  ])(
    'a lone %s gives way to a transaction that holds a row below its root',
    async (_name, write, total) => {
      const mover = await begin(dataSource);
      await mover.manager.query('SELECT FROM folder WHERE id = 2 FOR NO KEY UPDATE');
      const lone = write(dataSource.manager);
      // By now it holds the root and waits for the mover, who is about to want the root.
      await mover.blocksAnother();
      await mover.manager.update(Folder, 2, { parentId: 9 });
      await mover.commit();
      await lone;
      expect(await stored(dataSource)).toEqual({ 1: 40, 2: total, 3: 40, 9: total });
    },
  );

  test.each([
    [1, 1],
    [2, 2],
  ])(
    'deferred with %d retries runs %d times at a busy row below its root',
    async (retries, runs) => {
      const holder = await begin(dataSource);
      await holder.manager.query('SELECT FROM folder WHERE id = 2 FOR NO KEY UPDATE');
      const write = jest.fn((manager) => manager.update(Entry, 1, { quantity: 5 }));
      const block = deferred(dataSource, write, { retries });
      await holder.blocksAnother();
      await holder.commit();
      await block;
      expect(write).toHaveBeenCalledTimes(runs);
    },
  );

  test('a save that is run again starts from the entity as it was given', async () => {
    const accounts = await database.open([Account, CostLine]);
    const root = await accounts.manager.save(Account, {
      kind: 'project',
      name: 'p',
      children: [{ kind: 'cost-control', name: 'c' }],
    });
    let attempts = 0;
    accounts.subscribers.push({
      listenTo: () => CostLine,
      beforeInsert({ entity }) {
        attempts++;
        entity.description += '!';
      },
    });
    const holder = await begin(accounts);
    await holder.manager.query(`SELECT FROM account WHERE name = 'c' FOR NO KEY UPDATE`);
    const line = accounts.manager.create(CostLine, {
      description: 'x',
      quantity: 2,
      unitPrice: '3',
      posted: true,
      account: root.children[0],
    } as never);
    const saving = accounts.manager.save(line);
    await holder.blocksAnother();
    await holder.commit();
    await saving;
    expect(attempts).toBeGreaterThan(1);
    expect(await accounts.query('SELECT id, description FROM cost_line')).toEqual([
      { id: line.id, description: 'x!' },
    ]);
    await assertComputed(accounts);
  });

  /** Each takes one tree and then wants the other's. */
  function crossing(run: (write: Write) => Promise<unknown>) {
    const holding = [gate(), gate()];
    return Promise.allSettled(
      [
        [2, 9],
        [9, 2],
      ].map((folders, side) =>
        run(async (manager) => {
          for (const [step, folderId] of folders.entries()) {
            await manager.query('SELECT FROM folder WHERE id = $1 FOR NO KEY UPDATE', [folderId]);
            await manager.insert(Entry, { id: 10 + side * 2 + step, quantity: 1, folderId });
            holding[side].open();
            await holding[1 - side].opened;
          }
        }),
      ),
    );
  }

  test('a transaction of several writes that deadlocks rolls back whole', async () => {
    const outcomes = await crossing((write) => dataSource.transaction(write));
    expect(
      outcomes.flatMap((outcome) => (outcome.status === 'rejected' ? outcome.reason.code : [])),
    ).toEqual(['40P01']);
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 80, 2: 40, 9: 10 });
  });

  test('deferred runs it again', async () => {
    const outcomes = await crossing((write) => deferred(dataSource, write, { retries: 2 }));
    expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'fulfilled']);
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 90, 2: 50, 9: 20 });
  });

  test('a failure to serialise can’t be swallowed and committed', async () => {
    const late = await begin(dataSource, 'REPEATABLE READ');
    await late.manager.update(Folder, 9, { note: 'part of it' });
    await dataSource.manager.update(Entry, 1, { quantity: 2 });
    await expect(late.manager.update(Entry, 3, { quantity: 9 })).rejects.toMatchObject({
      code: '40001',
    });
    await expect(late.commit()).rejects.toThrow(TransactionError);
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 80, 2: 40 });
    expect((await stored(dataSource, 'note'))[9]).toBeNull();
  });

  test('a global write to a row that the enclosing transaction holds fails, saying why', async () => {
    await dataSource.transaction(async (manager) => {
      await manager.update(Entry, 1, { quantity: 2 });
      await expect(dataSource.manager.update(Folder, 1, { note: 'x' })).rejects.toThrow(
        "Use the transaction's manager",
      );
    });
    expect((await stored(dataSource))[1]).toBe(80);
  });

  test('a global write to another tree is computed and checked at once', async () => {
    await dataSource.transaction(async (manager) => {
      await manager.update(Entry, 1, { quantity: 2 });
      const { manager: global } = dataSource;
      expect(await global.save(Entry, { id: 7, quantity: 3, folderId: 9 })).toMatchObject({
        amount: 30,
      });
      await expect(global.update(Entry, 7, { quantity: LIMIT })).rejects.toThrow('Folder.total');
      expect((await stored(global))[9]).toBe(30);
    });
  });

  test('a global write outlives the enclosing transaction’s rollback, and is then computed', async () => {
    const attempt = dataSource.transaction(async (manager) => {
      await manager.update(Entry, 1, { quantity: 2 });
      await dataSource.manager.update(Entry, 3, { quantity: 5 });
      throw new Error('no');
    });
    await expect(attempt).rejects.toThrow('no');
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 80, 3: 50 });
  });
});
