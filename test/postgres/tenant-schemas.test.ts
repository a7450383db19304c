import { randomBytes } from 'node:crypto';
import { Max } from 'class-validator';
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import type { DataSource, EntityManager } from 'typeorm';
import {
  type Change,
  Computed,
  ComputedError,
  Reactive,
  Rollup,
  SchemaError,
  ValidationFailedError,
  deferred,
  flush,
  onRecompute,
  rebuild,
  status,
  verify,
  watch,
} from 'typeorm-computed';
import { type Options, type Place, describePostgres } from '../support/databases';
import { until } from '../support/until';

const JOURNAL = 'typeorm_computed_v2_journal';
// `schemas: 'all'` looks through the whole database, which other test runs share.
const PREFIX = `t${randomBytes(4).toString('hex')}_`;
const [BOARD, CARD] = [`${PREFIX}board`, `${PREFIX}card`];
const store = { type: 'integer' } as const;

@Entity(BOARD)
@Reactive()
class Board {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Card, (card) => card.board) cards: Card[];
  @Max(1000) @Rollup({ sum: 'cards.points', store }) readonly total: number;

  @Computed({ dependsOn: ['total'], store })
  get double(): number {
    if (this.total === 13) throw new RangeError('unlucky');
    return this.total * 2;
  }
}

@Entity(CARD)
class Card {
  @PrimaryColumn('integer') id: number;
  @Column('integer') points: number;
  @ManyToOne(() => Board, (board) => board.cards) board: Board;
}

const ENTITIES = [Board, Card];
type Work = (manager: EntityManager) => Promise<unknown>;
const BLOCKS = {
  'a transaction': (dataSource: DataSource, work: Work) => dataSource.transaction(work),
  deferred: (dataSource: DataSource, work: Work) => deferred(dataSource, work),
};
const enter = (manager: EntityManager, schema: string) =>
  manager.query(`SET LOCAL search_path TO ${schema}`);
const addCard = (dataSource: DataSource, schema: string, board = 1) =>
  dataSource.transaction(async (manager) => {
    await enter(manager, schema);
    await manager.insert(Card, { id: 2, points: 5, board: { id: board } });
  });
const nameOf = async ({ bare }: Place) =>
  (await bare('SELECT current_schema() AS s'))[0].s as string;

describePostgres('a schema for each tenant', (database) => {
  /** Board 1 has one card of `points`, and board 2 has none. */
  async function seed(place: Place, points: number, options?: Options) {
    const dataSource = await place.open(ENTITIES, options);
    await dataSource.manager.insert(Board, [{ id: 1 }, { id: 2 }]);
    await dataSource.manager.insert(Card, { id: 1, points, board: { id: 1 } });
    await dataSource.destroy();
  }

  /** Board 1 totals 100 in the first tenant, 200 in the second and 900 in the default schema. */
  async function start(homeHasTables = true) {
    const places = await Promise.all([1, 2, 3].map(() => database.create()));
    const [one, two, home] = places;
    await Promise.all([seed(one, 100), seed(two, 200), homeHasTables && seed(home, 900)]);
    const [t1, t2, own] = await Promise.all(places.map(nameOf));
    const dataSource = await home.open(ENTITIES, { synchronize: false });
    const totals = async (schemas = [t1, t2]) => {
      const columns = schemas.map(
        (schema) => `(SELECT total FROM ${schema}.${BOARD} WHERE id = 1)`,
      );
      return (await home.bare(`SELECT ARRAY[${columns}] AS totals`))[0].totals;
    };
    return { dataSource, bare: home.bare, t1, t2, own, totals };
  }
  const setPoints = (schema: string, points: number) =>
    `UPDATE ${schema}.${CARD} SET points = ${points}`;

  test('flush sees to the other schemas before it names one that has lost a trigger', async () => {
    const { dataSource, bare, t1, t2, totals } = await start();
    const [broken, whole] = [t1, t2].sort();
    const [{ tgname }] = await bare(
      `SELECT tgname FROM pg_trigger WHERE tgrelid = '${broken}.${CARD}'::regclass AND NOT tgisinternal`,
    );
    await bare(`DROP TRIGGER ${tgname} ON ${broken}.${CARD}; ${setPoints(whole, 7)}`);
    await expect(flush(dataSource, { schemas: 'all' })).rejects.toThrow(
      `In "${broken}": The triggers`,
    );
    expect(await totals([whole])).toEqual([7]);
  });

  describe.each([
    ['a transaction', 'has the tables', 'SET LOCAL search_path TO %'],
    ['a transaction', 'is empty', `SELECT set_config('search_path', '%', true)`],
    ['deferred', 'has the tables', `SELECT set_config('search_path', '%, public', true)`],
    ['deferred', 'is empty', 'SET LOCAL search_path TO %'],
  ])('inside %s, where the default schema %s: %s', (block, home, switchTo) => {
    const saveInEach = (
      dataSource: DataSource,
      points: Record<string, number>,
      saved: Card[] = [],
    ) =>
      BLOCKS[block](dataSource, async (manager) => {
        for (const schema in points) {
          await manager.query(switchTo.replace('%', schema));
          const board = await manager.findOneByOrFail(Board, { id: 1 });
          saved.push(
            await manager.save(manager.create(Card, { id: 2, points: points[schema], board })),
          );
        }
      });

    test('each schema and each saved object gets its own values, under its own rules', async () => {
      const { dataSource, t1, t2, totals } = await start(home !== 'is empty');
      // The same row is valid in the other schema, which must not hide the broken rule.
      for (const points of [
        { [t1]: 901, [t2]: 1 },
        { [t1]: 1, [t2]: 801 },
      ]) {
        await expect(saveInEach(dataSource, points)).rejects.toThrow(ValidationFailedError);
      }
      const saved: Card[] = [];
      await saveInEach(dataSource, { [t1]: 1, [t2]: 2 }, saved);
      expect(await totals()).toEqual([101, 202]);
      expect(saved.map(({ board }) => [board.total, board.double])).toEqual([
        [101, 202],
        [202, 404],
      ]);
    });
  });

  test.each(['a lone write', ...Object.keys(BLOCKS)])(
    '%s that names other schemas',
    async (block) => {
      const { dataSource, t1, t2, own, totals } = await start();
      const write = (sql: string) =>
        BLOCKS[block]?.(dataSource, (manager) =>
          enter(manager, t2).then(() => manager.query(sql)),
        ) ?? dataSource.query(sql);
      await write(`INSERT INTO ${t1}.${CARD} (id, points, "boardId") VALUES (2, 5, 1)`);
      expect(await totals([t1, t2, own])).toEqual([105, 200, 900]);
      await write(`WITH first AS (${setPoints(t1, 1)}) ${setPoints(t2, 7)}`);
      await expect(write(setPoints(t1, 501))).rejects.toThrow(ValidationFailedError);
      expect(await totals([t1, t2, own])).toEqual([2, 7, 900]);
    },
  );

  test.each([true, false])(
    'a write catches its schema up (default schema has tables: %s)',
    async (has) => {
      const { dataSource, bare, t1, t2, totals } = await start(has);
      await bare(`${setPoints(t1, 1)}; ${setPoints(t2, 2)}`);
      await addCard(dataSource, t1, 2);
      expect(await totals([t1])).toEqual([1]);
      await addCard(dataSource, t2);
      expect(await totals()).toEqual([1, 7]);
    },
  );

  test.each([
    ['disabled', `ALTER TABLE %.${CARD} DISABLE TRIGGER USER`],
    [
      'never made, nor its journal',
      `DROP SCHEMA % CASCADE; CREATE SCHEMA %; CREATE TABLE %.${BOARD} (LIKE ${BOARD}); CREATE TABLE %.${CARD} (LIKE ${CARD})`,
    ],
  ])('a tenant whose triggers are %s is refused, and the others work', async (_name, sql) => {
    const { dataSource, bare, t1, t2, own, totals } = await start();
    await bare(sql.replaceAll('%', t1));
    await expect(addCard(dataSource, t1)).rejects.toThrow(SchemaError);
    for (const schema of [t2, own]) await addCard(dataSource, schema);
    expect(await totals([t2, own])).toEqual([205, 905]);
    expect(await bare(`SELECT id FROM ${t1}.${CARD} WHERE id = 2`)).toEqual([]);
  });

  test('enums, which are another type in each schema, on one connection', async () => {
    @Entity()
    @Reactive()
    class Lamp {
      @PrimaryColumn('enum', { enum: ['hall', 'porch'] }) room: string;
      @Column('enum', { enum: ['on', 'off'] }) state: string;

      @Computed({ dependsOn: ['state'], store: { type: 'enum', enum: ['lit', 'dark'] } })
      get look(): string {
        return this.state === 'on' ? 'lit' : 'dark';
      }
    }
    const places = [await database.create(), await database.create()];
    const [dataSource] = await Promise.all(
      places.map((place) => place.open([Lamp], { poolSize: 1 })),
    );
    for (const [state, look] of [
      ['on', 'lit'],
      ['off', 'dark'],
    ]) {
      for (const place of places) {
        await dataSource.transaction(async (manager) => {
          await enter(manager, await nameOf(place));
          await manager.save(manager.create(Lamp, { room: 'hall', state }));
        });
        expect(await place.bare('SELECT look FROM lamp')).toEqual([{ look }]);
      }
    }
  });

  test.each([
    ['search_path', 'made again'],
    ['search_path', 'left empty'],
    ['the schema option', 'made again'],
  ])('a renamed template, reached by %s, whose old name is %s', async (way, after) => {
    const places = await Promise.all([1, 2, 3].map(() => database.create()));
    const [template, tenant, elsewhere] = places;
    const [from, to] = await Promise.all(places.map(nameOf));
    const reach = (place: Place, schema: string): [Place, Options] =>
      way === 'search_path' ? [place, {}] : [elsewhere, { schema } as Options];
    const [maker, makerOptions] = reach(template, from);
    await seed(maker, 100, makerOptions);
    await elsewhere.bare(
      `DROP SCHEMA ${to}; ALTER SCHEMA ${from} RENAME TO ${to}; CREATE SCHEMA ${from}`,
    );
    if (after === 'made again') await seed(maker, 900, makerOptions);

    const [place, options] = reach(tenant, to);
    const dataSource = await place.open(ENTITIES, { ...options, synchronize: false });
    await dataSource.manager.insert(Card, { id: 2, points: 5, board: { id: 2 } });
    const totals = () => tenant.bare(`SELECT total FROM ${BOARD} ORDER BY id`);
    expect(await totals()).toEqual([{ total: 100 }, { total: 5 }]);
    await elsewhere.bare(setPoints(to, 7));
    await flush(dataSource);
    expect(await totals()).toEqual([{ total: 7 }, { total: 7 }]);
    expect((await dataSource.driver.createSchemaBuilder().log()).upQueries).toEqual([]);
    if (after === 'made again') expect(await template.bare(`SELECT * FROM ${JOURNAL}`)).toEqual([]);
  });

  test('onRecompute names a schema that is not the data source’s own', async () => {
    const { dataSource, t1, t2, own } = await start();
    const changes: Change[] = [];
    onRecompute(dataSource, (batch) =>
      changes.push(...batch.filter(({ field }) => field === 'total')),
    );
    await dataSource.transaction(async (manager) => {
      for (const schema of [t1, own, t2]) await manager.query(setPoints(schema, 1));
    });
    const change = { entity: 'Board', id: 1, field: 'total', to: 1 };
    expect(changes.sort((a, b) => Number(a.from) - Number(b.from))).toEqual([
      { ...change, from: 100, schema: t1 },
      { ...change, from: 200, schema: t2 },
      { ...change, from: 900 },
    ]);
  });

  describe.each(['a list', 'all'])('with `schemas` as %s', (form) => {
    // With 'all' the default schema is empty, so both forms mean the same two schemas.
    async function withBacklog() {
      const started = await start(form !== 'all');
      const { bare, t1, t2 } = started;
      await bare(`${setPoints(t1, 1)}; ${setPoints(t2, 13)}`);
      return { ...started, schemas: form === 'all' ? ('all' as const) : [t1, t2] };
    }

    test('status and flush', async () => {
      const { dataSource, bare, schemas, t1, t2, totals } = await withBacklog();
      const changes: Change[] = [];
      onRecompute(dataSource, (batch) => changes.push(...batch));
      const count = (schema: string) => `(SELECT count(*)::int FROM ${schema}.${JOURNAL})`;
      const [{ pending }] = await bare(`SELECT ${count(t1)} + ${count(t2)} AS pending`);
      expect(await status(dataSource, { schemas })).toMatchObject({ pending });

      const done = {
        pending: 0,
        setAside: [{ schema: t2, entity: 'Board', id: 1, field: 'double' }],
      };
      expect(await flush(dataSource, { schemas })).toMatchObject(done);
      expect(await status(dataSource, { schemas })).toMatchObject(done);
      expect(await totals()).toEqual([1, 13]);
      expect(changes).toContainEqual(expect.objectContaining({ schema: t1, from: 100, to: 1 }));
    });

    test('verify and rebuild', async () => {
      const { dataSource, bare, schemas, t1, t2, totals } = await withBacklog();
      await bare(`${setPoints(t2, 2)}; DELETE FROM ${t1}.${JOURNAL}; DELETE FROM ${t2}.${JOURNAL}`);
      const { checked, mismatches } = await verify(dataSource, { schemas, field: 'total' });
      expect(checked).toBe(4);
      expect(mismatches.toSorted((a, b) => Number(a.stored) - Number(b.stored))).toMatchObject([
        { schema: t1, id: 1, stored: 100, expected: 1 },
        { schema: t2, id: 1, stored: 200, expected: 2 },
      ]);
      expect(await rebuild(dataSource, { schemas })).toEqual({ checked: 8, repaired: 4 });
      expect(await totals()).toEqual([1, 2]);
    });

    test('watch', async () => {
      const { dataSource, schemas, totals } = await withBacklog();
      const watcher = watch(dataSource, { schemas, interval: 5 });
      const deadline = Date.now() + 5000;
      await until(async () => `${await totals()}` === '1,13' || Date.now() > deadline);
      await watcher.stop();
      expect(await totals()).toEqual([1, 13]);
    });
  });

  test('a list leaves other schemas alone, and an unknown name in it is an error', async () => {
    const { dataSource, bare, t1, t2, own, totals } = await start();
    await bare([t1, t2, own].map((schema) => setPoints(schema, 1)).join('; '));
    await flush(dataSource, { schemas: [t2] });
    expect(await totals([t1, t2, own])).toEqual([100, 1, 900]);

    const schemas = [t1, 'no_such_tenant'];
    for (const call of [flush, status, verify, rebuild]) {
      const attempt = call(dataSource, { schemas });
      await expect(attempt).rejects.toThrow(ComputedError);
      await expect(attempt).rejects.toThrow('no_such_tenant');
    }
    const errors: unknown[] = [];
    const watcher = watch(dataSource, { schemas, onError: (error) => errors.push(error) });
    await until(() => errors.length > 0).finally(watcher.stop);
    expect(String(errors[0])).toContain('no_such_tenant');
  });
});
