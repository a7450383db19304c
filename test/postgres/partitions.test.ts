import { Column, type DataSource, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup, deferred, flush, rebuild, status } from 'typeorm-computed';
import { describePostgres } from '../support/databases';

const store = { type: 'integer' } as const;
let getterCalls = 0;

@Entity()
@Reactive()
class Meter {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Reading, (reading) => reading.meter) readings: Reading[];
  @Rollup({ sum: 'readings.amount', store }) readonly total: number;
  @Rollup({ max: 'readings.amount', store }) readonly peak: number | null;

  @Computed({ dependsOn: ['readings.amount'], store })
  get size(): number {
    getterCalls++;
    return this.readings.length;
  }
}

@Entity()
class Reading {
  @PrimaryColumn('integer') id: number;
  @Column('integer') meterId: number;
  @Column('integer') amount: number;
  // Without a foreign key, readings can wait for a meter that is attached later.
  @ManyToOne(() => Meter, (meter) => meter.readings, { createForeignKeyConstraints: false })
  meter: Meter;
}

// Both layouts have these tables. `spare` and `extra` start outside, with one row each.
const TREE = {
  early: ['reading', 0, 10],
  late: ['reading', 10, 40],
  late_a: ['late', 10, 20],
  late_b: ['late', 20, 30],
  spare: ['late', 30, 40],
  extra: ['reading', 40, 50],
  fresh: ['reading', 50, 60],
};
const bounds = (name: string) => `FOR VALUES FROM (${TREE[name][1]}) TO (${TREE[name][2]})`;
const BY_RANGE = 'PARTITION BY RANGE (id)';
const LAYOUTS = {
  'range partitions': {
    root: BY_RANGE,
    create: (name: string) =>
      `CREATE TABLE ${name} PARTITION OF ${TREE[name][0]} ${bounds(name)} ${name === 'late' ? BY_RANGE : ''}`,
    attach: (name: string) =>
      `ALTER TABLE ${TREE[name][0]} ATTACH PARTITION ${name} ${bounds(name)}`,
    detach: (name: string) => `ALTER TABLE ${TREE[name][0]} DETACH PARTITION ${name}`,
  },
  INHERITS: {
    root: '',
    create: (name: string) => `CREATE TABLE ${name} () INHERITS (${TREE[name][0]})`,
    attach: (name: string) => `ALTER TABLE ${name} INHERIT ${TREE[name][0]}`,
    detach: (name: string) => `ALTER TABLE ${name} NO INHERIT ${TREE[name][0]}`,
  },
};

const STORED = 'SELECT id, total, peak, size FROM meter ORDER BY id';
const EXPECTED = `SELECT meter.id, coalesce(sum(amount), 0)::int AS total, max(amount) AS peak,
  count(amount)::int AS size FROM meter LEFT JOIN reading ON "meterId" = meter.id GROUP BY 1 ORDER BY 1`;

/** Plain SQL agrees with every stored value, and meter 1 has this total. */
async function expectTotal(source: Pick<DataSource, 'query'>, total: number, after = '') {
  const rows = await source.query(STORED);
  expect({ after, rows }).toEqual({ after, rows: await source.query(EXPECTED) });
  expect({ after, total: rows[0].total }).toEqual({ after, total });
}

describePostgres('partitions', (database) => {
  /** Meter 1 totals 321, from one row in each of `early`, `late_a` and `late_b`. */
  async function start({ root, create } = LAYOUTS['range partitions'], more = '') {
    const place = await database.create();
    await place.bare(`
      CREATE TABLE reading (id int PRIMARY KEY, "meterId" int NOT NULL, amount int NOT NULL) ${root};
      ${['early', 'late', 'late_a', 'late_b'].map(create).join(';')};
      CREATE TABLE spare (LIKE reading); CREATE TABLE extra (LIKE reading);
      INSERT INTO early VALUES (1, 1, 1); INSERT INTO late_a VALUES (11, 1, 20);
      INSERT INTO late_b VALUES (21, 1, 300), (22, 2, 7);
      INSERT INTO spare VALUES (31, 1, 4000); INSERT INTO extra VALUES (41, 1, 50000); ${more}`);
    const dataSource = await place.open([Meter, Reading]);
    await dataSource.manager.insert(Meter, [{ id: 1 }, { id: 2 }]);
    await expectTotal(dataSource, 321);

    let nextId = 100;
    const ways = {
      'a query': (sql: string) => dataSource.query(sql),
      'a DO block': (sql: string) => dataSource.query(`DO $$ BEGIN ${sql}; END $$`),
      deferred: (sql: string) => deferred(dataSource, (manager) => manager.query(sql)),
      'a transaction': (sql: string, total: number) =>
        dataSource.transaction(async (manager) => {
          await manager.query(sql);
          await expectTotal(manager, total, sql);
        }),
      'another program, then flush': (sql: string) => place.bare(sql).then(() => flush(dataSource)),
      'another program, then a write': (sql: string) =>
        place.bare(sql).then(() => dataSource.manager.insert(Meter, { id: nextId++ })),
    };
    /** Runs each statement in turn, and checks meter 1's total after it. */
    async function play(way: string, steps: Record<string, number>) {
      for (const [sql, total] of Object.entries(steps)) {
        await ways[way](sql, total);
        await expectTotal(dataSource, total, sql);
      }
    }
    return { dataSource, place, bare: place.bare, play };
  }

  const OWN_OR_NOT = ['a query', 'another program, then flush'];
  const WAYS = [
    ...OWN_OR_NOT,
    'another program, then a write',
    'a transaction',
    'deferred',
    'a DO block',
  ];

  describe.each(Object.entries(LAYOUTS))('with %s', (_name, layout) => {
    const { create, attach, detach } = layout;

    test.each(layout.root ? WAYS : OWN_OR_NOT)(
      'attaching, truncating, detaching and dropping by %s',
      async (way) => {
        const { play } = await start(layout);
        await play(way, {
          [attach('spare')]: 4321,
          'TRUNCATE late_a': 4301,
          [detach('late_b')]: 4001,
          // The number of partitions stays the same.
          [`${detach('spare')}; ${attach('extra')}`]: 50001,
          [attach('late_b')]: 50301,
          // So do their names.
          [`DROP TABLE early; ${create('early')}`]: 50300,
          'DROP TABLE late CASCADE': 50000,
          'DROP TABLE extra': 0,
        });
      },
    );

    test.each(OWN_OR_NOT)('a partition detached, changed and attached again by %s', async (way) => {
      const { play } = await start(layout);
      await play(way, {
        [`${detach('early')}; UPDATE early SET amount = 2; ${attach('early')}`]: 322,
      });
    });

    test.each(OWN_OR_NOT)('writes at every level count once, by %s', async (way) => {
      const { play } = await start(layout);
      await play(way, {
        // With range partitions, these two move a row to another partition.
        'UPDATE reading SET id = 12, amount = 2 WHERE id = 1': 322,
        'UPDATE late SET id = 13, "meterId" = 1 WHERE id = 22': 329,
        'INSERT INTO early VALUES (2, 1, 1000)': 1329,
        'INSERT INTO late VALUES (23, 1, 1000)': 2329,
        'INSERT INTO reading VALUES (24, 1, 1000)': 3329,
        'UPDATE late_a SET amount = 30 WHERE id = 11': 3339,
        'DELETE FROM late_b WHERE id = 21': 3039,
        'DELETE FROM reading WHERE id IN (12, 24)': 2037,
        'TRUNCATE late': 1000,
      });
    });

    test('direct writes to a partition created or attached through the data source', async () => {
      const { dataSource, play } = await start(layout);
      await play('a query', { [create('fresh')]: 321, 'INSERT INTO fresh VALUES (51, 1, 8)': 329 });
      await play('a transaction', { [attach('spare')]: 4329 });
      await play('another program, then flush', {
        'UPDATE spare SET amount = 5000': 5329,
        'TRUNCATE fresh': 5321,
      });
      expect(await status(dataSource)).not.toHaveProperty('blindSpots');
    });

    test('a partition that another program added is a blind spot until rebuild', async () => {
      const { dataSource, bare, play } = await start(layout);
      await bare(`${create('fresh')}; ${attach('spare')}; INSERT INTO fresh VALUES (51, 1, 8)`);
      for (const look of [status, flush, status]) {
        const { blindSpots } = await look(dataSource);
        expect(blindSpots).toContainEqual(expect.stringContaining('fresh'));
        expect(blindSpots).toContainEqual(expect.stringContaining('spare'));
      }
      await rebuild(dataSource);
      expect(await status(dataSource)).not.toHaveProperty('blindSpots');
      await play('a query', { 'UPDATE fresh SET amount = 9': 4330, 'DELETE FROM spare': 330 });
    });

    test.each(OWN_OR_NOT)('writes to a table detached by %s change no total', async (way) => {
      const { play } = await start(layout);
      await play(way, {
        [`${detach('late')}; INSERT INTO late_a VALUES (12, 1, 8)`]: 1,
        'UPDATE late SET amount = 9': 1,
        'DELETE FROM late_b': 1,
        'INSERT INTO late VALUES (13, 1, 8)': 1,
        'TRUNCATE late_a': 1,
      });
    });
  });

  // It can't run in a transaction, so the library must not open one around it.
  test.each(OWN_OR_NOT)('DETACH CONCURRENTLY by %s', async (way) => {
    const { play } = await start();
    await play(way, { 'ALTER TABLE late DETACH PARTITION late_b CONCURRENTLY': 21 });
  });

  const OWNER = `CREATE TABLE meter (id int PRIMARY KEY) ${BY_RANGE};
    CREATE TABLE meter_a PARTITION OF meter FOR VALUES FROM (0) TO (10)`;

  test.each(OWN_OR_NOT)('a full partition of the owner’s table is attached by %s', async (way) => {
    const { dataSource, play } = await start(undefined, OWNER);
    await play(way, {
      'INSERT INTO reading VALUES (2, 11, 6)': 321,
      [`CREATE TABLE meter_b (LIKE meter); INSERT INTO meter_b (id, total) VALUES (11, NULL), (12, 99)`]: 321,
      'ALTER TABLE meter ATTACH PARTITION meter_b FOR VALUES FROM (10) TO (20)': 321,
      'UPDATE meter_b SET id = 13 WHERE id = 12': 321,
      'UPDATE meter SET id = 14 WHERE id = 2': 321,
    });
    expect(await dataSource.manager.findOneBy(Meter, { id: 11 })).toMatchObject({
      total: 6,
      size: 1,
    });
  });

  test.each(['alone', 'in a transaction'])(
    'one made %s under eventual consistency gets its triggers',
    async (how) => {
      const { place } = await start();
      const dataSource = await place.open([Meter, Reading], {
        synchronize: false,
        computed: { consistency: 'eventual' },
      });
      const create = LAYOUTS['range partitions'].create('fresh');
      await (how === 'alone'
        ? dataSource.query(create)
        : dataSource.transaction((manager) => manager.query(create)));
      await place.bare('INSERT INTO fresh VALUES (51, 1, 4000)');
      await flush(dataSource);
      await expectTotal(dataSource, 4321);
    },
  );

  test('creating an empty partition recomputes no getter', async () => {
    const { dataSource, play } = await start(undefined, OWNER);
    getterCalls = 0;
    await play('a query', {
      [LAYOUTS['range partitions'].create('fresh')]: 321,
      'CREATE TABLE meter_b PARTITION OF meter FOR VALUES FROM (10) TO (20)': 321,
    });
    await flush(dataSource);
    expect(getterCalls).toBe(0);
  });
});
