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

  test.each<[string, string, string, unknown]>([
    ['a temporary table', 'CREATE TEMP TABLE pad AS SELECT 7 AS n', 'SELECT n FROM pad', 7],
    [
      'one that hides a table',
      'CREATE TEMP TABLE migrations AS SELECT 7 AS n',
      'SELECT n FROM migrations',
      7,
    ],
    ['a pragma', 'PRAGMA case_sensitive_like = ON', `SELECT 'a' LIKE 'A' AS n`, 0],
    ['its last write', 'UPDATE entry SET price = 1', 'SELECT changes() AS n', 3],
    ['a replaced function', 'SELECT 1', `SELECT upper('a') AS n`, 'mine'],
  ])('uses the first connection where it depends on %s', async (_name, setUp, read, n) => {
    const prepareDatabase = jest.fn((database) => {
      database.function('upper', (text) => text && 'mine');
      database.exec('CREATE TABLE migrations (n)');
    });
    const { dataSource, runner } = await openAndWrite({ prepareDatabase });
    await runner.query(setUp);
    expect(await dataSource.query(read)).toEqual([{ n }]);
    expect(await stored(dataSource)).toEqual(SEEDED);
    expect(prepareDatabase).toHaveBeenCalledTimes(1);
  });

  test('leaves no connection behind', async () => {
    const { dataSource, runner } = await openAndWrite();
    await stored(dataSource);
    await runner.commitTransaction();
    expect(await dataSource.query('PRAGMA journal_mode = DELETE')).toEqual([
      { journal_mode: 'delete' },
    ]);
  });

  test('may use the result cache, or describe a table', async () => {
    const { dataSource } = await openAndWrite({ cache: true });
    expect(await dataSource.manager.find(Folder, { where: { id: 2 }, cache: true })).toMatchObject([
      { total: 30 },
    ]);
    expect((await dataSource.query('PRAGMA table_info(entry)'))[0]).toMatchObject({ name: 'id' });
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

describe('on sqlite', () => {
  test('an older query runner can read inside a transaction’s callback, as a lazy relation does', async () => {
    const { dataSource } = await openLedger(sqlite, { computed: { lockTimeout: 200 } });
    const older = dataSource.createQueryRunner();
    await dataSource.transaction(async (manager) => {
      await manager.delete(Entry, 3);
      expect(await stored(older)).toEqual({ ...SEEDED, 1: 30, 3: 0 });
    });
  });

  test('a save joins a transaction that was begun on the driver, and is refreshed', async () => {
    const { dataSource } = await openLedger(sqlite);
    const driver = await dataSource.createQueryRunner().connect();
    driver.exec('BEGIN');
    expect(await dataSource.manager.save(Entry, { id: 7, quantity: 3, folderId: 9 })).toMatchObject(
      { amount: 30 },
    );
    driver.exec('ROLLBACK');
    expect(await stored(dataSource)).toEqual(SEEDED);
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
