import { Client } from 'pg';
import { ValidationFailedError, deferred } from 'typeorm-computed';
import { describePostgres } from '../support/databases';
import { Entry, LEDGER, LIMIT, SEEDED, getterCalls, openLedger, stored } from '../support/ledger';
import { countTrips } from './count-trips';
import { begin } from './race';

const setQuantity = (quantity: number | string) =>
  `UPDATE entry SET quantity = ${quantity} WHERE id = 1`;
const SETTER = `CREATE FUNCTION put(integer) RETURNS integer LANGUAGE sql AS '${setQuantity('$1')} RETURNING 1'`;
const DOUBLED = { ...SEEDED, 1: 80, 2: 40 };

describePostgres('statements', (database) => {
  test.each([
    ['a function that another program has just made', `SELECT put(${LIMIT})`],
    ['a view of a view of such a function', 'SELECT * FROM (SELECT 1) AS one, outer_view'],
    ['a script', `SELECT 1; ${setQuantity(LIMIT)}`],
    ['a script with its own transaction', `BEGIN; ${setQuantity(LIMIT)}; COMMIT`],
    ['a script with a schema change', `CREATE TABLE pad (); ${setQuantity(LIMIT)}`],
    [
      'a DO block with a temporary table',
      `DO $$ BEGIN CREATE TEMP TABLE pad () ON COMMIT DROP; ${setQuantity(LIMIT)}; END $$`,
    ],
  ])('a rule on a stored field rolls back %s', async (_name, sql) => {
    const { dataSource, place } = await openLedger(database);
    await place.bare(`${SETTER}; CREATE VIEW inner_view AS SELECT put(${LIMIT});
      CREATE VIEW outer_view AS SELECT * FROM inner_view`);
    await expect(dataSource.query(sql)).rejects.toThrow(ValidationFailedError);
    expect(await stored({ query: place.bare })).toEqual(SEEDED);
  });

  test('a read that writes where no name shows it is computed, reported once, and atomic in a transaction', async () => {
    const { dataSource, place } = await openLedger(database);
    await place.bare(`${SETTER}; CREATE OPERATOR ### (RIGHTARG = integer, FUNCTION = put)`);
    const log = jest.spyOn(dataSource.logger, 'log');
    for (const quantity of [3, 2]) await dataSource.query(`SELECT ### ${quantity}`);
    expect(log.mock.calls).toEqual([['warn', expect.stringContaining('rules on stored fields')]]);
    const attempt = dataSource.transaction((manager) => manager.query(`SELECT ### ${LIMIT}`));
    await expect(attempt).rejects.toThrow(ValidationFailedError);
    expect(await stored({ query: place.bare })).toEqual(DOUBLED);
  });

  test.each([
    ['a DO block that resets the settings', `DO $$ BEGIN RESET ALL; ${setQuantity(2)}; END $$`],
    ['a cursor that runs during the COMMIT', 'DECLARE held CURSOR WITH HOLD FOR SELECT put(2)'],
  ])('%s is computed after the commit, with a warning', async (_name, sql) => {
    const { dataSource, place } = await openLedger(database);
    await place.bare(SETTER);
    const log = jest.spyOn(dataSource.logger, 'log');
    await dataSource.transaction((manager) => manager.query(sql));
    expect(log.mock.calls).toEqual([['warn', expect.stringContaining('rules on stored fields')]]);
    expect(await stored({ query: place.bare })).toEqual(DOUBLED);
  });

  test('a function that was called before it existed is looked up again', async () => {
    const { dataSource, place } = await openLedger(database);
    await expect(dataSource.query('SELECT put(1)')).rejects.toThrow('does not exist');
    await place.bare(SETTER);
    await expect(dataSource.query(`SELECT put(${LIMIT})`)).rejects.toThrow(ValidationFailedError);
  });

  test.each<[string, (manager) => Promise<unknown>]>([
    ['a lone write', (manager) => manager.query('UPDATE entry SET quantity = 2')],
    [
      'a transaction',
      (manager) =>
        manager.transaction(async (inner) => {
          await inner.delete(Entry, 3);
          await inner.query(setQuantity(2));
        }),
    ],
  ])('%s that runs into query_timeout leaves nothing for the next caller', async (_name, write) => {
    const { dataSource, place } = await openLedger(database);
    const impatient = await place.open(LEDGER, {
      synchronize: false,
      poolSize: 1,
      extra: { query_timeout: 1000 },
    });
    const holder = await begin(dataSource);
    await holder.manager.query('SELECT FROM entry WHERE id = 1 FOR UPDATE');
    await expect(write(impatient.manager).finally(holder.rollback)).rejects.toThrow('timeout');
    expect(await stored(impatient, 'size')).toEqual({ 1: 0, 2: 2, 3: 1, 9: 0 });
    await impatient.manager.insert(Entry, { id: 7, quantity: 1, folderId: 9 });
    expect(await stored({ query: place.bare })).toEqual({ ...SEEDED, 9: 10 });
  });

  test('a subscriber can record the failure of a lone write, whose caller gets the real error', async () => {
    const { dataSource } = await openLedger(database);
    dataSource.subscribers.push({
      afterQuery: ({ success, manager }) =>
        success ? undefined : manager.query(`UPDATE folder SET note = 'failed' WHERE id = 9`),
    });
    await expect(dataSource.query(setQuantity('1 / 0'))).rejects.toMatchObject({ code: '22012' });
    expect((await stored(dataSource, 'note'))[9]).toBe('failed');
  });

  test('a write is finished even if its query runner is released first', async () => {
    const { dataSource } = await openLedger(database);
    const runner = dataSource.createQueryRunner();
    await Promise.all([runner.query(setQuantity(2)), runner.release()]);
    expect(await stored(dataSource)).toEqual(DOUBLED);
  });

  test('the triggers’ message reaches neither the application’s listeners nor other programs', async () => {
    const { dataSource, place } = await openLedger(database, { poolSize: 1 });
    const notices = [];
    const other = new Client({
      connectionString: process.env.POSTGRES_URL,
      ...place.options.extra,
    });
    await other.connect();
    const runner = dataSource.createQueryRunner();
    for (const client of [other, await runner.connect()])
      client.on('notice', ({ message }) => notices.push(message));
    await other.query(setQuantity(3)).finally(() => other.end());
    await runner.query(`DO $$ BEGIN ${setQuantity(2)}; RAISE NOTICE 'mine'; END $$`);
    await runner.release();
    expect(notices).toEqual(['mine']);
  });

  test('a read costs one round trip, and a reading transaction no more than under stock TypeORM', async () => {
    const { dataSource, place } = await openLedger(database, { poolSize: 1 });
    await place.bare(`CREATE VIEW names AS SELECT upper(name) FROM folder`);
    const read = () => dataSource.query('SELECT count(*), now() FROM names');
    await read();
    expect(await countTrips(read)).toBe(1);
    expect(await countTrips(() => dataSource.manager.find(Entry))).toBe(1);
    expect(await countTrips(() => dataSource.transaction((manager) => manager.find(Entry)))).toBe(
      3,
    );
  });

  test('a script of many writes is sent once and computed once', async () => {
    const { dataSource } = await openLedger(database);
    const inserts = Array.from(
      { length: 200 },
      (_, n) => `INSERT INTO entry (id, quantity, "folderId") VALUES (${10 + n}, abs(-1), 9)`,
    );
    expect(await countTrips(() => dataSource.query(inserts.join(';\n')))).toBeLessThan(20);
    expect(getterCalls.filter((call) => call.startsWith('total'))).toEqual(['total 9']);
    expect((await stored(dataSource))[9]).toBe(2000);
  });

  test('a script reads fresh totals, and may pass through a loop that it doesn’t read', async () => {
    const { dataSource } = await openLedger(database);
    await dataSource.query(`UPDATE folder SET "parentId" = 2 WHERE id = 1; UPDATE folder SET "parentId" = NULL WHERE id = 2;
      UPDATE folder SET note = total WHERE id = 2`);
    expect((await stored(dataSource, 'note'))[2]).toBe('70');
  });

  test('text in a string is never run, even where the setting for backslashes can’t be read', async () => {
    const { dataSource } = await openLedger(database);
    const runner = dataSource.createQueryRunner();
    await runner.query('SET standard_conforming_strings = off');
    await expect(runner.query('BEGIN; SELECT 1 / 0')).rejects.toThrow('zero');
    const script = `ROLLBACK; SELECT 'a\\'; COMMIT; DELETE FROM entry; --'`;
    await expect(runner.query(script)).rejects.toMatchObject({ name: 'TransactionError' });
    await runner.release();
    expect(await stored(dataSource)).toEqual(SEEDED);
  });

  test('a function that only reads works while the triggers are outdated, and one that writes is refused', async () => {
    const { dataSource, place } = await openLedger(database);
    await dataSource.query(`${SETTER}; CREATE FUNCTION seven() RETURNS integer LANGUAGE sql AS 'SELECT 7';
      ALTER TABLE entry DISABLE TRIGGER USER`);
    expect(await dataSource.query('SELECT seven()')).toEqual([{ seven: 7 }]);
    await expect(dataSource.query('SELECT put(5)')).rejects.toMatchObject({ name: 'SchemaError' });
    expect(await place.bare('SELECT quantity FROM entry WHERE id = 1')).toEqual([{ quantity: 1 }]);
  });
});

describePostgres('running a write again', (database) => {
  /** Counts its calls in a sequence, which no rollback undoes, and then fails as the loser of a deadlock does. */
  const LOSE_ONCE = `CREATE SEQUENCE calls; CREATE FUNCTION lose_once() RETURNS integer LANGUAGE plpgsql AS $$ BEGIN
    IF nextval('calls') = 1 THEN RAISE 'lost' USING ERRCODE = '40P01'; END IF; RETURN 2; END $$`;

  describe.each(['immediate', 'eventual'] as const)('under %s consistency', (consistency) => {
    test('happens for a statement that was undone', async () => {
      const { dataSource, place } = await openLedger(database, { computed: { consistency } });
      await place.bare(LOSE_ONCE);
      await dataSource.query(setQuantity('quantity * lose_once()'));
      expect(await place.bare('SELECT quantity FROM entry WHERE id = 1')).toEqual([
        { quantity: 2 },
      ]);
    });

    test.each([
      ['a procedure', 'CALL outer_half()'],
      ['a script', `${setQuantity('quantity + 1')}; COMMIT; SELECT lose_once()`],
    ])('doesn’t happen for %s that has committed a part', async (_name, sql) => {
      const { dataSource, place } = await openLedger(database, { computed: { consistency } });
      await place.bare(`${LOSE_ONCE};
        CREATE PROCEDURE half() LANGUAGE plpgsql AS $$ BEGIN ${setQuantity('quantity + 1')}; COMMIT; END $$;
        CREATE PROCEDURE outer_half() LANGUAGE plpgsql AS $$ BEGIN CALL half(); PERFORM lose_once(); END $$`);
      await expect(dataSource.query(sql)).rejects.toMatchObject({ code: '40P01' });
      expect(await place.bare('SELECT quantity FROM entry WHERE id = 1')).toEqual([
        { quantity: 2 },
      ]);
      if (consistency === 'immediate') expect(await stored({ query: place.bare })).toEqual(DOUBLED);
    });
  });

  test.each(['immediate', 'eventual'] as const)(
    'doesn’t happen for a save whose listener has committed on another connection, under %s consistency',
    async (consistency) => {
      const { dataSource, place } = await openLedger(database, { computed: { consistency } });
      await place.bare(LOSE_ONCE);
      dataSource.subscribers.push({
        listenTo: () => Entry,
        async afterUpdate({ manager }) {
          await dataSource.transaction((other) =>
            other.query(`UPDATE folder SET note = concat(note, 'x') WHERE id = 9`),
          );
          await manager.query('SELECT lose_once()');
        },
      });
      await expect(dataSource.manager.save(Entry, { id: 1, quantity: 2 })).rejects.toThrow('lost');
      expect((await stored(dataSource, 'note'))[9]).toBe('x');
    },
  );

  test('doesn’t happen for the application’s own NOWAIT', async () => {
    const { dataSource } = await openLedger(database);
    const holder = await begin(dataSource);
    await holder.manager.query('SELECT FROM entry FOR UPDATE');
    let attempts = 0;
    const lock = { mode: 'for_no_key_update', onLocked: 'nowait' } as const;
    const attempt = deferred(dataSource, (manager) => (attempts++, manager.find(Entry, { lock })), {
      retries: 3,
    });
    await expect(attempt.finally(holder.rollback)).rejects.toMatchObject({ code: '55P03' });
    expect(attempts).toBe(1);
  });

  test('a nested transaction recovers from a lost race, as under stock TypeORM', async () => {
    const { dataSource, place } = await openLedger(database);
    await place.bare(LOSE_ONCE);
    await dataSource.transaction(async (outer) => {
      const write = () => outer.transaction((inner) => inner.query(setQuantity('lose_once()')));
      await expect(write()).rejects.toThrow('lost');
      await write();
    });
    expect(await stored(dataSource)).toEqual(DOUBLED);
  });
});
