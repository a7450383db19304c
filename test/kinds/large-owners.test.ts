import { deferred, flush, rebuild } from 'typeorm-computed';
import { Random } from '../model/generated/random';
import { begin, race } from '../postgres/race';
import { useEntities } from '../shapes/fixture';
import { describeEachDatabase } from '../support/databases';
import { BLOG, Post, Rating, SEED, expectRightPosts } from './blog';
import { notesIn, unseen } from './support';

const WEIGHTS = [null, 0.1, -0.2, 1 / 3, Math.PI * 1e9, 1e-7, 1e-40, 3e25, 123456789.125];
const WORDS = [
  'NULL',
  `'w1'`,
  `'w2'`,
  `'new'`,
  `'it''s'`,
  `''`,
  `'+''3'''`,
  `'a b'`,
  `'${'long'.repeat(40)}'`,
];

const like = (post: number, reader: number) =>
  `INSERT INTO likes ("postId", "readerId") VALUES (${post}, ${reader}) ON CONFLICT DO NOTHING`;
const unlike = (post: number, reader: number) =>
  `DELETE FROM likes WHERE "postId" = ${post} AND "readerId" = ${reader}`;

describeEachDatabase('a rollup over many rows', (database) => {
  const db = useEntities(database, BLOG);
  const post = () => db.manager.findOneByOrFail(Post, { id: 1 });
  beforeEach(async () => {
    for (const sql of SEED) await db.manager.query(sql);
  });

  test("follows each small write without reading the row's neighbours", async () => {
    // No row has concerned `isHated` yet, so its first one has the rows read once.
    for (const stars of [1, 4]) await db.manager.update(Rating, 1, { stars });
    await unseen(
      db,
      `UPDATE rating SET stars = 1, points = 10, "isGood" = false, weight = 99, word = 'odd' WHERE id = 30`,
    );
    await unseen(db, unlike(1, 30));

    await db.manager.query(
      `INSERT INTO rating (id, stars, weight, word, "postId", "threadId") VALUES (200, 1, 0.2, 'x', 1, 1)`,
    );
    expect(await post()).toMatchObject({
      meanStars: 241 / 61,
      weight: 6.2,
      words: 31,
      goodStars: 240,
      isHated: true,
      isLoved: false,
      threadStars: 241,
    });
    await db.manager.update(Rating, 200, { stars: 5, word: 'w1' });
    expect(await post()).toMatchObject({
      meanStars: 245 / 61,
      words: 30,
      goodStars: 245,
      isHated: false,
      isLoved: true,
      meanPoints: 2450 / 61,
      openPoints: 2450,
    });
    await db.manager.query('UPDATE thread SET "postId" = 2 WHERE id = 1');
    expect(await post()).toMatchObject({ threadStars: 200, meanPoints: 40 });
    for (const sql of [
      like(1, 45),
      unlike(1, 1),
      like(1, 46),
      'UPDATE reader SET karma = 7 WHERE id = 2',
    ])
      await db.manager.query(sql);
    expect(await post()).toMatchObject({ likes: 41, karma: 87 });

    await rebuild(db.dataSource);
    await expectRightPosts(db.place);
  });

  test('has its notes mended by rebuild, even where the value is right', async () => {
    await unseen(db, 'DELETE FROM rating WHERE id = 1');
    await rebuild(db.dataSource, { entity: Post, field: 'meanStars' });
    await db.manager.update(Rating, 2, { stars: 5 });
    expect((await post()).meanStars).toBe(237 / 59);
    await rebuild(db.dataSource);
  });

  test('keeps no note for an owner that is small or gone', async () => {
    expect(await notesIn(db.place)).toContain('post.meanStars 1');
    await db.manager.insert(Post, { id: 3 });
    await db.manager.insert(Rating, { id: 200, stars: 3, post: { id: 3 } });
    await db.manager.delete(Post, 1);
    expect((await notesIn(db.place)).filter((note) => !note.endsWith(' 2'))).toEqual([]);
  });

  test('does not drift when large and tiny floats come and go', async () => {
    for (const weight of [...WEIGHTS, 5e-324, 1e300, 0.1]) {
      await db.manager.update(Rating, 1, { weight });
      await expectRightPosts(db.place);
    }
    expect((await post()).weight).toBe(6);
  });

  test('holds a sum that the database prints in other digits', async () => {
    await db.manager.update(Rating, { post: { id: 1 } }, { weight: null });
    await db.manager.update(Rating, 1, { weight: 1e23 });
    expect((await post()).weight).toBe(1e23);
  });

  test.each([1, 2])('stays right through random writes, from seed %d', async (seed) => {
    const random = new Random(seed, []);
    const rows = () => `id IN (${random.list(1, 3, () => random.between(1, 125))})`;
    const [owner, reader] = [() => random.between(1, 2), () => random.between(35, 45)];
    const existing = (table: string, id: number) => `(SELECT id FROM ${table} WHERE id = ${id})`;
    const thread = () => existing('thread', random.between(1, 14));
    let next = 200;
    const statements = [
      () => `INSERT INTO rating (id, stars, weight, word, "postId", "threadId")
        VALUES (${next++}, ${random.between(1, 5)}, 0.7, ${random.pick(WORDS)}, ${owner()}, ${thread()})`,
      () =>
        `UPDATE rating SET stars = ${random.pick([null, 1, 2, 5])}, weight = ${random.pick(WEIGHTS)} WHERE ${rows()}`,
      () => `UPDATE rating SET word = ${random.pick(WORDS)}, stars = 4 WHERE ${rows()}`,
      () => `UPDATE rating SET "postId" = ${owner()}, "threadId" = ${thread()} WHERE ${rows()}`,
      () => `DELETE FROM rating WHERE ${rows()}`,
      () => `UPDATE thread SET "postId" = ${random.pick([1, 2, null])} WHERE id = ${thread()}`,
      () => `UPDATE thread SET id = ${next++} WHERE id = ${thread()}`,
      () =>
        `INSERT INTO thread (id, "postId") VALUES (${random.between(1, 14)}, ${owner()}) ON CONFLICT DO NOTHING`,
      () => `UPDATE thread SET "isOpen" = NOT "isOpen" WHERE id = ${thread()}`,
      () => like(owner(), reader()),
      () => unlike(owner(), reader()),
      () => `UPDATE reader SET karma = karma + 3 WHERE id > ${reader()}`,
      () =>
        `UPDATE reader SET "deletedAt" = ${random.pick(['NULL', `'2026-01-01 00:00:00'`])} WHERE id = ${reader()}`,
    ];
    const draw = () => random.pick(statements)();
    for (let step = 0; step < 30; step++) {
      if (random.chance(0.2)) await db.place.bare(draw());
      await deferred(db.dataSource, async (manager) => {
        for (const sql of random.list(1, 6, draw)) await manager.query(sql);
      });
      await expectRightPosts(db.place);
    }
  });

  test('unlinks a row whose change by another program is still pending', async () => {
    await db.place.bare('UPDATE reader SET karma = 100 WHERE id = 1');
    await db.manager.query(unlike(1, 1));
    await flush(db.dataSource);
    expect((await post()).karma).toBe(78);
  });

  test("takes out a row whose filter's far side another program has changed", async () => {
    await db.manager.delete(Rating, [2, 3, 4, 5, 6, 7, 8, 9, 10]);
    await db.place.bare('UPDATE thread SET "isOpen" = false WHERE id = 1');
    await db.manager.delete(Rating, 1);
    await flush(db.dataSource);
    expect((await post()).openPoints).toBe(2000);
  });

  if (database.name === 'sqlite') return;

  const run = (sql: string) => (manager) => manager.query(sql);
  const CLOSE = 'UPDATE thread SET "isOpen" = false WHERE id = 1';
  const PAIRS = [
    [CLOSE, 'DELETE FROM rating WHERE id = 1'],
    [CLOSE, 'INSERT INTO rating (id, stars, "postId", "threadId") VALUES (200, 5, 2, 1)'],
    [like(1, 45), like(1, 46)],
    [like(1, 45), 'UPDATE reader SET karma = 9 WHERE id = 45'],
    [unlike(1, 1), 'UPDATE reader SET karma = 9 WHERE id = 1'],
    [unlike(1, 1), 'UPDATE reader SET "deletedAt" = now() WHERE id = 1'],
    ['UPDATE thread SET "postId" = 2 WHERE id = 1', 'UPDATE rating SET stars = 1 WHERE id = 1'],
    [`UPDATE rating SET word = 'x' WHERE id = 1`, `UPDATE rating SET word = 'x' WHERE id = 31`],
  ];
  test.each([...PAIRS, ...PAIRS.map((pair) => pair.toReversed())])(
    'loses nothing when %s races %s',
    async (first, second) => {
      expect(await race(db.dataSource, run(first), run(second))).toBeUndefined();
      await expectRightPosts(db.place);
    },
  );

  test('ends right after a transaction with an old snapshot', async () => {
    const isolated = await begin(db.dataSource, 'REPEATABLE READ');
    await isolated.manager.count(Rating);
    await db.manager.query(`UPDATE rating SET word = 'w2' WHERE id = 31`);
    await isolated.manager.query(`UPDATE rating SET word = 'w2' WHERE id = 1`);
    await isolated.commit();
    expect((await post()).words).toBe(29);
  });

  test('loses nothing under many writers of one owner', async () => {
    const writer = async (seed: number) => {
      const random = new Random(seed, []);
      for (let step = 0; step < 30; step++) {
        const reader = random.between(38, 43);
        await db.manager.query(
          random.pick([
            like(1, reader),
            unlike(1, reader),
            `UPDATE reader SET karma = karma + 1 WHERE id = ${reader}`,
            `UPDATE rating SET stars = ${random.between(1, 5)}, word = 'w${reader}' WHERE id = ${reader}`,
          ]),
        );
      }
    };
    await Promise.all([1, 2, 3, 4, 5, 6].map(writer));
    await expectRightPosts(db.place);
  });
});
