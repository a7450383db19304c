import { Client } from 'pg';
import { type EntityManager, QueryFailedError } from 'typeorm';
import { deferred } from 'typeorm-computed';
import { RecordingLogger } from '../monitoring/recording-logger';
import { type Options, describePostgres } from '../support/databases';
import { isBefore, testIf } from '../support/versions';
import { countTrips } from './count-trips';
import { begin } from './race';
import { Account, CEILING, Line, Note, expectTotal, openShop } from './shop';

type Write = (manager: EntityManager, n: number) => Promise<unknown>;

const saveLine: Write = (manager, n) => manager.save(Line, { id: 1, quantity: n });
const saveNote: Write = (manager, n) => manager.save(Note, { id: 1, memo: `${n}` });
const hundred =
  (write: Write): Write =>
  (manager, n) =>
    manager.transaction(async (inner) => {
      for (let left = 100; left > 0; left--) await write(inner, n + left - 1);
    });

const PIPELINED = 'pipeline' in new Client() ? [['in pipeline mode', { pipeline: true }]] : [];

describePostgres('round trips', (database) => {
  describe.each([['by default', {}], ...PIPELINED] as [string, object][])('%s', (_, extra) => {
    test.each<[string, number, Write, number]>([
      ['a save of a line', 3, saveLine, 80],
      ['an update of a line', 2, (manager, n) => manager.update(Line, 1, { quantity: n }), 80],
      [
        'raw SQL without values',
        2,
        (manager, n) => manager.query(`UPDATE line SET quantity = ${n} WHERE id = 1;`),
        80,
      ],
      [
        'an insert of a line',
        2,
        (manager, n) => manager.insert(Line, { id: 10 + n, quantity: n, accountId: 4 }),
        110,
      ],
      ['a delete of a line', 2, (manager, n) => manager.delete(Line, n), 10],
      ['100 saves of a line in a transaction', 302, hundred(saveLine), 80],
      ['an update of a note', 1, (manager, n) => manager.update(Note, 1, { memo: `${n}` }), 60],
      ['an insert of a note', 1, (manager) => manager.insert(Note, { memo: 'new' }), 60],
      ['a delete of a note', 1, (manager, n) => manager.delete(Note, n - 2), 60],
      ['a save of a note', 3, saveNote, 60],
      ['100 saves of a note in a transaction', 202, hundred(saveNote), 60],
      [
        'an update of a column that nothing reads',
        1,
        (manager, n) => manager.update(Line, 1, { memo: `${n}` }),
        60,
      ],
    ])('%s takes %i', async (_name, trips, write, total) => {
      const { manager, place } = await openShop(database, { poolSize: 1, extra });
      // The first write to a table asks the catalog about it.
      await write(manager, 2);
      expect(await countTrips(() => write(manager, 3))).toBe(trips);
      await expectTotal(place, total);
    });
  });

  test('an UPDATE of 5,000 lines takes as many as one of 50', async () => {
    const { manager, place } = await openShop(database, { poolSize: 1 });
    await manager.query(
      `INSERT INTO line (id, quantity, "accountId") SELECT n, 0, 4 FROM generate_series(10, 5009) AS n`,
    );
    const raise = (last: number) => () =>
      manager.query('UPDATE line SET quantity = quantity + 1 WHERE id BETWEEN 10 AND $1', [last]);
    expect([await countTrips(raise(59)), await countTrips(raise(5009))]).toEqual([6, 6]);
    await expectTotal(place, 60 + 500 + 50_000);
  });

  test('a transaction of hundreds of recomputations is told of `deferred`, once', async () => {
    const logger = new RecordingLogger();
    const { manager, place } = await openShop(database, { logger } as Options);
    const raise = (times: number) => async (inner: EntityManager) => {
      for (let left = times; left > 0; left--)
        await inner.increment(Line, { id: 1 }, 'quantity', 1);
    };
    await manager.transaction(raise(100));
    await deferred(manager, raise(510));
    expect(logger.warnings).toEqual([]);
    await manager.transaction(raise(510));
    expect(logger.warnings).toEqual([expect.stringContaining('Use deferred()')]);
    await expectTotal(place, 60 + 11_200);
  });

  test.each([31, 32, 33])('a write that makes %i entries loses none', async (count) => {
    const { manager, place } = await openShop(database);
    await manager.query(
      `INSERT INTO line (id, quantity, "accountId") SELECT n, 0, 4 FROM generate_series(11, 50) AS n`,
    );
    await manager.query('UPDATE line SET quantity = 1 WHERE id BETWEEN 11 AND $1', [10 + count]);
    await expectTotal(place, 60 + 10 * count);
  });
});

describePostgres('statements that share a round trip', (database) => {
  test('a total that the database refuses fails its own write, which is undone alone', async () => {
    const { manager, place } = await openShop(database);
    const refusal = { code: '23514', query: expect.stringMatching(/^UPDATE "account"/) };
    await expect(saveLine(manager, CEILING)).rejects.toMatchObject(refusal);
    await expect(manager.update(Line, 1, { quantity: CEILING })).rejects.toMatchObject(refusal);
    await expect(deferred(manager, (inner) => saveLine(inner, CEILING))).rejects.toMatchObject(
      refusal,
    );
    await manager.transaction(async (inner) => {
      await inner.update(Line, 2, { quantity: 5 });
      await expect(saveLine(inner, CEILING)).rejects.toMatchObject(refusal);
      await inner.update(Line, 3, { quantity: 7 });
    });
    await expectTotal(place, 130);
  });

  test('a saved entity gives back the values of a commit that fails', async () => {
    const { manager } = await openShop(database);
    const line = await manager.findOneOrFail(Line, {
      where: { id: 1 },
      relations: { account: true },
    });
    line.quantity = CEILING;
    await expect(manager.save(line)).rejects.toThrow(QueryFailedError);
    expect(line.account.own).toBe(60);
  });

  test.each<[string, (manager: EntityManager) => Promise<unknown>, number]>([
    ['writes another line', (manager) => manager.increment(Line, { id: 2 }, 'quantity', 1), 110],
    ['writes a note', (manager) => manager.insert(Note, { memo: 'audit' }), 100],
    [
      'catches the error of a write',
      (manager) => manager.insert(Line, { id: 2, quantity: 1, accountId: 4 }).catch(() => {}),
      100,
    ],
    [
      "writes on the driver's client",
      async ({ queryRunner }) =>
        (await queryRunner.connect()).query('UPDATE line SET quantity = 3 WHERE id = 2'),
      110,
    ],
  ])("a save's entries are put back if a subscriber then %s", async (_, react, total) => {
    const { dataSource, manager, place } = await openShop(database);
    dataSource.subscribers.push({
      afterUpdate: ({ databaseEntity, manager: inner }) => databaseEntity && react(inner),
    });
    await saveLine(manager, 5);
    await expectTotal(place, total);
  });

  test("what a listener sends on the driver's client is inside the save's transaction", async () => {
    const { dataSource, manager, place } = await openShop(database);
    dataSource.subscribers.push({
      async beforeUpdate({ queryRunner }) {
        await (await queryRunner.connect()).query(`UPDATE note SET memo = 'changed'`);
        throw new Error('refused');
      },
    });
    await expect(saveLine(manager, 5)).rejects.toThrow('refused');
    expect(await place.bare('SELECT memo FROM note')).toEqual([{ memo: 'first' }]);
  });

  test("each kind of value reaches the application's statement", async () => {
    const { manager, place } = await openShop(database);
    const sql = `UPDATE line SET quantity = 2, memo = $1 WHERE id = ANY($2) AND $3::timestamptz < now() RETURNING id, memo`;
    for (const [value, memo] of [
      ['a"\\', 'a"\\'],
      [Buffer.from('b'), 'b'],
      [{ c: 1 }, '{"c":1}'],
    ]) {
      expect(await manager.query(sql, [value, [1], new Date(0)])).toEqual([[{ id: 1, memo }], 1]);
    }
    await expectTotal(place, 70);
  });

  // Older versions of `pg` send no Sync message after such an error, and hang under stock TypeORM too.
  testIf(!isBefore('pg', '8.23.0'))(
    'a value that the driver fails to convert does no harm',
    async () => {
      const { manager, place } = await openShop(database, { poolSize: 1 });
      const value = {
        toPostgres() {
          throw new Error('unconvertible');
        },
      };
      const write = (inner: EntityManager) => inner.query('UPDATE line SET quantity = $1', [value]);
      await manager.transaction(async (inner) => {
        await saveLine(inner, 2);
        await expect(write(inner)).rejects.toThrow('unconvertible');
        await saveLine(inner, 3);
      });
      await expectTotal(place, 80);
    },
  );

  test.each<[string, (client: Client) => unknown]>([
    [
      'replaces',
      (client) => (client.query = (...args) => Reflect.apply(Client.prototype.query, client, args)),
    ],
    ['deletes', (client) => delete client.query],
  ])("a write stays atomic once the application %s the client's `query`", async (_, tamper) => {
    const { dataSource, manager, place } = await openShop(database, { poolSize: 1 });
    const lines = [
      { id: 1, quantity: 5 },
      { id: 2, quantity: CEILING },
    ];
    await manager.transaction(async (inner) => {
      await saveLine(inner, 2);
      tamper(await inner.queryRunner.connect());
      await expect(inner.save(Line, lines)).rejects.toMatchObject({ code: '23514' });
    });
    await expect(dataSource.manager.save(Line, lines)).rejects.toMatchObject({ code: '23514' });
    await expectTotal(place, 70);
  });

  test.each(['', 'WHERE OLD.id = 1'])(
    'a rule that skips the write of a total %s fails the write',
    async (condition) => {
      const { manager, place } = await openShop(database);
      await place.bare(
        `CREATE RULE frozen AS ON UPDATE TO account ${condition} DO INSTEAD NOTHING`,
      );
      await expect(saveLine(manager, 5)).rejects.toThrow(/cannot perform UPDATE RETURNING/);
      await expectTotal(place, 60);
    },
  );

  test('the log has them in the order in which they run', async () => {
    const logger = new RecordingLogger();
    const { manager } = await openShop(database, { logger } as Options);
    logger.clear();
    await manager.update(Line, 1, { quantity: 5 });
    expect(logger.queries.map(({ sql }) => sql)).toEqual(
      [
        /^BEGIN/,
        /^UPDATE "line" SET/,
        /_take_/,
        /FROM "line" .* FOR NO KEY UPDATE/s,
        /^WITH RECURSIVE climb/,
        /^UPDATE "line" AS t/,
        /^UPDATE "account" AS t/,
        /COMMIT$/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
  });

  test("a line that doesn't count leaves its account unlocked", async () => {
    const { dataSource, manager, place } = await openShop(database);
    await manager.update(Line, 1, { posted: false });
    const writer = await begin(dataSource);
    await saveLine(writer.manager, 5);
    const free = await place.bare('SELECT FROM account FOR NO KEY UPDATE SKIP LOCKED');
    await writer.commit();
    expect(free).toHaveLength(4);
  });

  test('a row that moves while a write waits for its lock is followed', async () => {
    const { dataSource, manager, place } = await openShop(database);
    await manager.insert(Account, { id: 9 });
    const mover = await begin(dataSource);
    await mover.manager.update(Account, 4, { parentId: 9 });
    const write = manager.transaction((inner) => saveLine(inner, 5));
    await mover.blocksAnother();
    await mover.commit();
    await write;
    expect(await place.bare('SELECT array_agg(total ORDER BY id) AS totals FROM account')).toEqual([
      { totals: [0, 0, 0, 100, 100] },
    ]);
  });
});
