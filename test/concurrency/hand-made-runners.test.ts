import { setTimeout as sleep } from 'node:timers/promises';
import { TransactionError } from 'typeorm-computed';
import { describePostgres, sqlite } from '../support/databases';
import { Entry, Folder, LEDGER, SEEDED, gate, openLedger, stored } from '../support/ledger';

describe('a global read while a hand-made runner’s transaction is open on sqlite', () => {
  async function openAndWrite(options = {}) {
    const { dataSource } = await openLedger(sqlite, { computed: { lockTimeout: 200 }, ...options });
    const runner = dataSource.createQueryRunner();
    await runner.startTransaction();
    await runner.manager.update(Entry, 1, { quantity: 2 });
    return { dataSource, runner };
  }
  const WRITTEN = { ...SEEDED, 1: 80, 2: 40 };

  test.each([true, false])('sees the committed rows, with enableWAL: %s', async (enableWAL) => {
    const { dataSource, runner } = await openAndWrite({ enableWAL });
    expect(await stored(dataSource)).toEqual(SEEDED);
    expect(await dataSource.manager.findOneBy(Folder, { id: 2 })).toMatchObject({ total: 30 });
    await runner.commitTransaction();
    expect(await stored(dataSource)).toEqual(WRITTEN);
  });

  test('sees the transaction’s rows and totals in memory, as stock TypeORM does', async () => {
    const { dataSource, runner } = await openAndWrite({ database: ':memory:' });
    expect(await stored(dataSource)).toEqual(WRITTEN);
    await runner.rollbackTransaction();
    expect(await stored(dataSource)).toEqual(SEEDED);
  });

  test('has the functions of prepareDatabase, and what only the first connection has', async () => {
    const prepareDatabase = (database) => database.function('twice', (n) => n * 2);
    const { dataSource, runner } = await openAndWrite({ prepareDatabase });
    await runner.query('CREATE TEMP TABLE pad AS SELECT 7 AS n');
    expect(await stored(dataSource, 'twice(total)')).toMatchObject({ 1: 140 });
    expect(await dataSource.query('SELECT n FROM pad')).toEqual([{ n: 7 }]);
  });

  test('is answered when a large transaction has locked the file', async () => {
    const { dataSource, runner } = await openAndWrite({ enableWAL: false });
    await runner.query('PRAGMA cache_size = 1');
    await runner.query('UPDATE folder SET note = hex(zeroblob(1000000))');
    expect(await stored(dataSource)).toEqual(WRITTEN);
  });

  test('is answered if it was queued before the transaction began', async () => {
    const { dataSource } = await openLedger(sqlite, { computed: { lockTimeout: 1000 } });
    const runner = dataSource.createQueryRunner();
    const done = gate();
    const ahead = dataSource.transaction((manager) =>
      done.opened.then(() => manager.delete(Entry, 3)),
    );
    const beginning = sleep(1).then(() => runner.startTransaction());
    const reading = sleep(10).then(() => stored(dataSource));
    await sleep(20).then(done.open);
    await Promise.all([ahead, beginning]);
    expect(await reading).toEqual({ ...SEEDED, 1: 30, 3: 0 });
  });

  test('does not make a save believe rows that may be rolled back', async () => {
    const { dataSource, runner } = await openAndWrite({ database: ':memory:' });
    const saving = dataSource.manager.save(Entry, { id: 1, quantity: 2 });
    await stored(dataSource);
    await runner.rollbackTransaction();
    await saving;
    expect(await stored(dataSource)).toEqual(WRITTEN);
  });

  test('does not keep a waiting write from failing', async () => {
    const { dataSource } = await openAndWrite({ database: ':memory:' });
    const reading = setInterval(() => void stored(dataSource), 10);
    const attempt = dataSource.manager.delete(Entry, 3).finally(() => clearInterval(reading));
    await expect(attempt).rejects.toThrow(TransactionError);
  });
});

describePostgres('dataSource.query("BEGIN")', (database) => {
  test('warns once that all callers join, and a runner’s own BEGIN doesn’t', async () => {
    const dataSource = await database.open(LEDGER);
    const log = jest.spyOn(dataSource.logger, 'log');
    const runner = dataSource.createQueryRunner();
    for (const sql of ['BEGIN', 'COMMIT']) await runner.query(sql);
    await runner.release();
    expect(log).not.toHaveBeenCalled();
    for (const sql of ['BEGIN', 'COMMIT', `BEGIN; SET LOCAL app.who = 'a'`])
      await dataSource.query(sql);
    expect(await dataSource.query('SHOW app.who')).toEqual([{ 'app.who': 'a' }]);
    await dataSource.query('ROLLBACK');
    expect(log.mock.calls).toEqual([['warn', expect.stringContaining('every caller')]]);
  });

  test('in a script that fails is rolled back, and holds up no other caller', async () => {
    const { dataSource } = await openLedger(database);
    await expect(
      dataSource.query('BEGIN; DELETE FROM entry; SELECT 1 / 0; COMMIT'),
    ).rejects.toThrow('zero');
    expect(await stored(dataSource)).toEqual(SEEDED);
  });
});
