import type { EntityManager } from 'typeorm';
import { status } from 'typeorm-computed';
import { RecordingLogger } from '../monitoring/recording-logger';
import { type Options, describePostgres } from '../support/databases';
import { HAS_POOLER, withPooler } from './pooler';
import { CEILING, Line, Note, SHOP, expectTotal, openShop } from './shop';

const BUMP = `CREATE FUNCTION bump() RETURNS trigger LANGUAGE plpgsql AS
  'BEGIN UPDATE line SET quantity = quantity + length(NEW.memo) WHERE id = 1; RETURN NEW; END'`;
const TRIGGER = `${BUMP}; CREATE TRIGGER bump AFTER INSERT ON note FOR EACH ROW EXECUTE FUNCTION bump()`;
const DEFERRED = `${BUMP}; CREATE CONSTRAINT TRIGGER bump AFTER INSERT ON note INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION bump()`;
const PUT = `CREATE FUNCTION put() RETURNS text LANGUAGE sql AS 'UPDATE line SET quantity = 5 WHERE id = 1 RETURNING memo'`;
const TAGGED = (
  actions: string,
) => `ALTER TABLE note ADD code integer UNIQUE; UPDATE note SET code = 1;
  ALTER TABLE line ADD FOREIGN KEY (quantity) REFERENCES note (code) ${actions} NOT VALID`;

const addNote = (manager: EntityManager, memo = 'four') => manager.insert(Note, { memo });

const WAYS: [string, (manager: EntityManager) => Promise<unknown>][] = [
  ['alone', (manager) => addNote(manager)],
  ['in a save', (manager) => manager.save(Note, { memo: 'four' })],
  ['in a transaction', (manager) => manager.transaction((inner) => addNote(inner))],
];

describePostgres('a write that looks unrelated', (database) => {
  test.each<[string, string, string, number]>([
    ['a trigger', TRIGGER, `INSERT INTO note (memo) VALUES ('four')`, 100],
    ['a deferred trigger', DEFERRED, `INSERT INTO note (memo) VALUES ('four')`, 100],
    [
      'a rule',
      `CREATE RULE bump AS ON UPDATE TO note DO ALSO UPDATE line SET quantity = 5 WHERE id = 1`,
      `UPDATE note SET memo = 'x'`,
      100,
    ],
    ['a function', PUT, 'UPDATE note SET memo = put()', 100],
    ['a view', 'CREATE VIEW alias AS SELECT * FROM line', 'UPDATE alias SET quantity = 2', 60],
    ['a cascade on delete', TAGGED('ON DELETE CASCADE'), 'DELETE FROM note', 50],
    ['a cascade on update', TAGGED('ON UPDATE CASCADE'), 'UPDATE note SET code = 5', 100],
    [
      'a cascade on update, in an upsert',
      TAGGED('ON UPDATE CASCADE'),
      `INSERT INTO note (id, memo) VALUES (1, '') ON CONFLICT (id) DO UPDATE SET code = 5`,
      100,
    ],
    [
      'a cascade through another table',
      `CREATE TABLE between_them (id integer PRIMARY KEY REFERENCES note ON DELETE CASCADE); INSERT INTO between_them VALUES (1);
      ALTER TABLE line ADD FOREIGN KEY (quantity) REFERENCES between_them ON DELETE CASCADE NOT VALID`,
      'DELETE FROM note',
      50,
    ],
    [
      'a list of columns',
      'CREATE TABLE pad ()',
      `UPDATE line SET (memo, quantity) = ('x', 5) WHERE id = 1`,
      100,
    ],
    [
      'a column after an expression',
      'CREATE TABLE pad ()',
      `UPDATE ONLY line AS l SET memo = (ARRAY['where', 'set'])[1], "quantity" = 5 WHERE id = 1`,
      100,
    ],
  ])('is known to reach a total by %s, and is sent once', async (_, setUp, sql, total) => {
    const logger = new RecordingLogger();
    const { manager, place } = await openShop(database, { logger } as Options);
    await manager.query(setUp);
    // The first write after a schema change goes the long way in any case.
    await manager.update(Line, 2, { quantity: 2 });
    logger.clear();
    await manager.query(sql);
    expect(logger.queries.filter((line) => line.sql === sql)).toHaveLength(1);
    expect(logger.matching(/^BEGIN/)).toHaveLength(1);
    await expectTotal(place, total);
  });

  describe.each(WAYS)('%s', (_, write) => {
    test.each([
      ['a trigger', TRIGGER],
      ['a deferred trigger', DEFERRED],
      [
        'a default',
        `${PUT}; ALTER TABLE note ADD extra text; ALTER TABLE note ALTER extra SET DEFAULT put()`,
      ],
    ])('is computed if another program has just added %s', async (_name, setUp) => {
      const logger = new RecordingLogger();
      const { manager, place } = await openShop(database, { logger } as Options);
      await place.bare(setUp);
      await write(manager);
      await expectTotal(place, 100);
      expect(await place.bare('SELECT memo FROM note ORDER BY id')).toEqual([
        { memo: 'first' },
        { memo: 'four' },
      ]);
      expect(logger.errors).toEqual([]);
    });

    test("catches up with another program's write", async () => {
      const { manager, place } = await openShop(database);
      await place.bare('UPDATE line SET quantity = 5 WHERE id = 1');
      await write(manager);
      await expectTotal(place, 100);
    });

    test('leaves that to the workers under eventual consistency', async () => {
      const { place } = await openShop(database);
      const eventual = await place.open(SHOP, { computed: { consistency: 'eventual' } });
      await place.bare('UPDATE line SET quantity = 5 WHERE id = 1');
      await write(eventual.manager);
      expect(await status(eventual)).toMatchObject({ pending: 1 });
    });

    (HAS_POOLER ? test : test.skip).each([
      ['a trigger', TRIGGER],
      ['a deferred trigger', DEFERRED],
    ])('is computed behind a pooler, with %s (skipped without pgbouncer)', async (_name, setUp) => {
      const { place } = await openShop(database);
      const [{ schema }] = await place.bare('SELECT current_schema() AS schema');
      await withPooler(schema as string, async (options) => {
        const pooled = await place.open(SHOP, { ...options, synchronize: false });
        try {
          for (const each of [1, 2]) await addNote(pooled.manager, `${each}`);
          await place.bare(setUp);
          await write(pooled.manager);
        } finally {
          await pooled.destroy();
        }
      });
      await expectTotal(place, 100);
    });
  });

  test('is undone with the total that a new trigger has made impossible', async () => {
    const { manager, place } = await openShop(database);
    await place.bare(TRIGGER);
    await expect(addNote(manager, 'x'.repeat(CEILING))).rejects.toMatchObject({ code: '23514' });
    expect(await place.bare('SELECT memo FROM note')).toEqual([{ memo: 'first' }]);
    await expectTotal(place, 60);
  });

  test('is sent twice only the first time that it surprises', async () => {
    const logger = new RecordingLogger();
    const { manager, place } = await openShop(database, { logger } as Options);
    await place.bare(TRIGGER);
    logger.clear();
    for (let count = 0; count < 3; count++) await addNote(manager);
    expect(logger.matching(/^INSERT INTO "note"/)).toHaveLength(4);
    await expectTotal(place, 180);
  });

  test("gets the database's own error from a deferred constraint", async () => {
    const { manager, place } = await openShop(database);
    await place.bare('ALTER TABLE note ADD UNIQUE (memo) INITIALLY DEFERRED');
    await expect(addNote(manager, 'first')).rejects.toMatchObject({
      code: '23505',
      query: expect.stringMatching(/^INSERT INTO "note"/),
    });
    expect(await place.bare('SELECT memo FROM note')).toEqual([{ memo: 'first' }]);
  });

  test('is undone alone if it fails in a transaction', async () => {
    const { manager, place } = await openShop(database);
    await manager.transaction(async (inner) => {
      await addNote(inner);
      await expect(addNote(inner, null)).rejects.toMatchObject({ code: '23502' });
    });
    expect(await place.bare('SELECT count(*)::int AS count FROM note')).toEqual([{ count: 2 }]);
  });
});
