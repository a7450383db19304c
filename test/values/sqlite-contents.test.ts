import {
  Column,
  type ColumnOptions,
  Entity,
  JoinColumn,
  Like,
  ManyToOne,
  MoreThan,
  MoreThanOrEqual,
  Not,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import {
  ComputeError,
  Computed,
  Reactive,
  Rollup,
  decimal,
  flush,
  status,
  verify,
} from 'typeorm-computed';
import { INTEGER, TEXT } from '../shapes/fixture';
import { sqlite } from '../support/databases';
import { setTimeZone } from './time-zone';

const FLOAT = { type: 'float' } as const;
const DATETIME = { type: 'datetime' } as const;
const MONEY = decimal(12, 2);
const WRITERS = ['the data source', 'another program'];

/** A Station's field: the options of a rollup, or 'getter' to count the levels in a getter. */
type Reader = object | 'getter';

/** Two stations with these fields over `readings.level`. With `show`, a reading has a getter too. */
async function open(
  column: ColumnOptions,
  readers: Record<string, Reader>,
  show?: (level) => string,
) {
  const withReaders: ClassDecorator = ({ prototype }) => {
    for (const [name, reader] of Object.entries(readers)) {
      if (reader !== 'getter') Rollup(reader as never)(prototype, name);
    }
  };
  const storedIf = (wanted: unknown, input: string, store: ColumnOptions): MethodDecorator =>
    wanted ? (Computed({ dependsOn: [input], store }) as MethodDecorator) : () => {};

  @Entity()
  @Reactive()
  @withReaders
  class Station {
    @PrimaryColumn('integer') id: number;
    @OneToMany(() => Reading, (reading) => reading.station) readings: Reading[];
    @Rollup({ sum: 'readings.weight', store: INTEGER }) readonly weights: number;
    @storedIf(readers.result === 'getter', 'readings.level', { ...INTEGER, name: 'result' })
    get known(): number {
      return this.readings.filter(({ level }) => level !== null).length;
    }
  }
  @Entity()
  @Reactive()
  class Reading {
    @PrimaryColumn('integer') id: number;
    @Column({ ...column, nullable: true }) level: unknown;
    @Column('integer', { default: 1 }) weight: number;
    @ManyToOne(() => Station, (station) => station.readings)
    @JoinColumn({ name: 'owner' })
    station: Station;
    @storedIf(show, 'level', TEXT) get seen(): string {
      return show!(this.level);
    }
  }

  const place = await sqlite.create();
  const dataSource = await place.open([Station, Reading]);
  await dataSource.manager.insert(Station, [{ id: 1 }, { id: 2 }]);
  const write = async (writer: string, sql: string, ...values: unknown[]) => {
    if (writer === 'the data source') return dataSource.query(sql, values);
    await place.bare(sql, ...values);
    await flush(dataSource);
  };
  const results = async (name = 'result') =>
    (await place.bare(`SELECT ${name} FROM station ORDER BY id`)).map((row) => row[name]);
  return { place, dataSource, manager: dataSource.manager, Station, Reading, write, results };
}

const INSERT = 'INSERT INTO reading (id, owner, level) VALUES (?, ?, ?)';
const UPDATE = 'UPDATE reading SET level = ? WHERE id = ?';
const over = (aggregate: string, store: ColumnOptions) => ({
  [aggregate]: 'readings.level',
  store,
});
const where = (level: unknown) => ({ count: 'readings', where: { level } });

// A time without an offset is UTC, which only shows in another zone.
beforeAll(() => setTimeZone('America/New_York'));

describe('spellings of one value on sqlite', () => {
  /** `usual` is how TypeORM writes the value, and `other` is a greater one where there is an order. */
  const KINDS = [
    {
      column: DATETIME,
      usual: '2024-03-10 09:30:00.000',
      other: '2024-03-10 15:00:00.000',
      operand: new Date('2024-03-10T09:30:00Z'),
      show: (level: Date) => level.toISOString().replace('T', ' ').slice(0, -1),
      spellings: [
        '2024-03-10T09:30:00.000Z',
        '2024-03-10T09:30:00',
        '2024-03-10 09:30:00',
        '2024-03-10 09:30',
        '2024-03-10T09:30Z',
        '2024-03-10 18:30:00+09:00',
        '2024-03-09T23:30:00.000-10:00',
        '2024-03-10T15:00:00+0530',
      ],
    },
    {
      column: { type: 'date' },
      usual: '2024-03-10',
      other: '2024-03-11',
      show: (level: string) => level.slice(0, 10),
      spellings: ['2024-03-10T00:00:00.000Z', '2024-03-10 23:30:00'],
    },
    {
      column: { type: 'time' },
      usual: '09:05',
      other: '10:00',
      show: (level: string) => level.slice(0, 5),
      spellings: ['9:05', '9:5'],
    },
    { column: { type: 'time' }, usual: '09:05:00', other: '10:00:00', spellings: ['9:05:00'] },
    {
      column: { type: 'boolean' },
      usual: 1,
      other: 0,
      operand: true,
      show: (level) => `${+level}`,
      spellings: ['true', 't', 2, -0.5, 'false'],
    },
    {
      column: { type: 'boolean' },
      usual: 0,
      other: 1,
      operand: false,
      show: (level) => `${+level}`,
      spellings: ['', '0.0'],
    },
    { column: MONEY, usual: 1.01, other: 2, spellings: [1.005, 1.0149] },
    { column: MONEY, usual: -1.01, other: 2, spellings: [-1.005] },
  ];
  const CASES = KINDS.flatMap(({ spellings, ...kind }) =>
    spellings.map((odd) => [kind.column.type, odd, kind] as const),
  );

  test.each(CASES)('%s %j counts as the value that it loads as', async (type, odd, kind) => {
    const { usual, other, operand = usual, show = String } = kind;
    const column = kind.column as ColumnOptions;
    const readers = {
      kinds: over('countDistinct', INTEGER),
      same: where(operand),
      different: where(Not(operand)),
      ...(type !== 'boolean' && {
        low: over('min', column),
        high: over('max', column),
        above: where(MoreThan(operand)),
      }),
      ...(type === 'decimal' && { total: over('sum', MONEY), mean: over('avg', decimal(12, 4)) }),
    };
    const { dataSource, manager, Station, Reading, write } = await open(column, readers, show);

    /** What a station holds with so many rows of the value, and so many of the other. */
    const holding = (same: number, others: number) => {
      const levels = [...Array(same).fill(usual), ...Array(others).fill(other)];
      const cents = levels.reduce((sum, level) => sum + Math.round(level * 100), 0);
      const all = {
        kinds: new Set(levels).size,
        same,
        different: others,
        above: others,
        low: levels[0],
        high: levels.at(-1),
        total: cents / 100,
        mean: same + others ? Math.round((cents * 100) / levels.length) / 10_000 : null,
      };
      return Object.keys(readers).map((name) => `${name} ${all[name] ?? null}`);
    };
    const expectStations = async (...expected: string[][]) => {
      const text = (name: string, value: unknown) =>
        value !== null && /low|high/.test(name) ? show(value as never) : value;
      const stations = await manager.find(Station, { order: { id: 'ASC' } });
      expect(
        stations.map((row) =>
          Object.keys(readers).map((name) => `${name} ${text(name, row[name])}`),
        ),
      ).toEqual(expected);
    };

    for (const writer of WRITERS) {
      for (const [id, level] of [odd, other, usual, odd].entries())
        await write(writer, INSERT, id, 1, level);
      const reading = await manager.findOneByOrFail(Reading, { id: 0 });
      expect([show(reading.level as never), reading.seen]).toEqual([`${usual}`, `${usual}`]);
      await expectStations(holding(3, 1), holding(0, 0));
      await write(writer, UPDATE, other, 3);
      await write(writer, UPDATE, odd, 2);
      await expectStations(holding(2, 2), holding(0, 0));
      await write(writer, 'UPDATE reading SET owner = 2 WHERE id = 0');
      await expectStations(holding(1, 2), holding(1, 0));
      expect((await verify(dataSource)).mismatches).toEqual([]);
      await write(writer, 'DELETE FROM reading WHERE id = 2');
      await expectStations(holding(0, 2), holding(1, 0));
      await write(writer, 'DELETE FROM reading');
    }
  });

  test.each(WRITERS)(
    'fractions that %s puts in an integer column add up in a float',
    async (writer) => {
      const { dataSource, write, results } = await open(INTEGER, { result: over('sum', FLOAT) });
      await write(writer, `${INSERT}, (2, 1, 1.5), (3, 2, 0.1), (4, 2, 0.2)`, 1, 1, 1.5);
      expect(await results()).toEqual([3, 0.3]);
      await write(writer, 'UPDATE reading SET owner = 2, level = 2.25 WHERE id = 1');
      await write(writer, 'DELETE FROM reading WHERE id = 3');
      expect(await results()).toEqual([1.5, 2.45]);
      expect((await verify(dataSource)).mismatches).toEqual([]);
    },
  );
});

describe('malformed contents on sqlite', () => {
  const BAD = 4711;
  const BLOB = Buffer.from('raw');
  const TIMES = ['2024-01-01 00:00:00.000', '2024-02-01 00:00:00.000'];
  const GOOD = {
    datetime: TIMES,
    date: ['2024-01-01', '2024-02-01'],
    time: ['09:00:00', '10:00:00'],
    text: ['a', 'b'],
  };

  /** A reader, and what it gives for the lower good value alone and for both. */
  const READERS: Record<
    string,
    (column: ColumnOptions, good: unknown[]) => [Reader, ...unknown[]]
  > = {
    sum: (column) => [over('sum', column), 10, 30],
    'sum as a decimal': () => [over('sum', MONEY), 10, 30],
    avg: () => [over('avg', FLOAT), 10, 15],
    min: (column, [low]) => [over('min', column), low, low],
    max: (column, good) => [over('max', column), ...good],
    countDistinct: () => [over('countDistinct', INTEGER), 1, 2],
    filter: (_, [low]) => [where(MoreThanOrEqual(low === TIMES[0] ? new Date(0) : low)), 1, 2],
    getter: () => ['getter', 1, 2],
  };

  /** Station 1 starts with one good reading. */
  async function openWith(reader: string, type: string) {
    const column = type === 'decimal' ? MONEY : ({ type } as ColumnOptions);
    const good = GOOD[type] ?? [10, 20];
    const [result, alone, both] = READERS[reader](column, good);
    const db = await open(column, { result });
    await db.dataSource.query(INSERT, [1, 1, good[0]]);
    return { ...db, good, alone, both, result: async () => (await db.results())[0] };
  }

  function expectToName(message: string | undefined, bad: unknown) {
    // A blob has no one spelling as text.
    for (const part of ['Reading', 'level', BAD, bad === BLOB ? '' : bad])
      expect(message).toContain(`${part}`);
  }

  describe.each<[string, string, unknown]>([
    ['sum', 'integer', '1,234.50'],
    ['sum', 'integer', 1.5],
    ['sum as a decimal', 'integer', 1.5],
    ['sum', 'decimal', '12 EUR'],
    ['sum', 'float', BLOB],
    ['avg', 'integer', ''],
    ['min', 'float', 'NaN'],
    ['max', 'integer', '20,5'],
    ['max', 'text', BLOB],
    ['max', 'datetime', 'soon'],
    ['min', 'datetime', 1710063000],
    ['max', 'date', '10/03/2024'],
    ['max', 'time', 'noon'],
    ['countDistinct', 'integer', 'n/a'],
    ['filter', 'integer', ''],
    ['filter', 'text', BLOB],
    ['filter', 'datetime', '2024-13-45 10:00:00'],
    ['getter', 'decimal', '1,5'],
    ['getter', 'text', BLOB],
    ['getter', 'datetime', ''],
  ])('%s over %s holding %p', (reader, type, bad) => {
    test('fails a write through the data source', async () => {
      const { place, dataSource, good, alone, result } = await openWith(reader, type);
      const expectRefusal = async (sql: string, values: unknown[]) => {
        const tables = async () => [await place.bare('SELECT * FROM reading'), await result()];
        const before = await tables();
        const error = await dataSource.query(sql, values).catch((thrown) => thrown);
        expect(error).toBeInstanceOf(ComputeError);
        expectToName(error.message, bad);
        expect(await tables()).toEqual(before);
      };
      expect(await result()).toBe(alone);
      await expectRefusal(`${INSERT}, (?, ?, ?)`, [2, 1, good[1], BAD, 1, bad]);
      await dataSource.query(INSERT, [BAD, 1, good[1]]);
      await expectRefusal(UPDATE, [bad, BAD]);
      expect(await status(dataSource)).toMatchObject({ pending: 0, setAside: [] });
    });

    test('from another program is set aside until it is mended or deleted', async () => {
      const { place, dataSource, write, good, alone, both, result } = await openWith(reader, type);
      const expectState = async (value: unknown, isBad: boolean) => {
        const { setAside } = await status(dataSource);
        expect(setAside).toMatchObject(isBad ? [{ entity: 'Station', id: 1 }] : []);
        expect(await result()).toBe(value);
        const { mismatches } = await verify(dataSource);
        if (!isBad) return expect(mismatches).toEqual([]);
        expectToName(setAside[0].error, bad);
        expect(mismatches.filter(({ entity }) => entity === 'Reading')).toMatchObject([
          { id: BAD, field: 'level', error: expect.any(String) },
        ]);
      };
      await write('another program', INSERT, BAD, 1, bad);
      await expectState(alone, true);
      await write('the data source', UPDATE, good[1], BAD);
      await expectState(both, false);
      await write('another program', UPDATE, bad, BAD);
      await expectState(both, true);
      await place.bare('DELETE FROM reading WHERE id = ?', BAD);
      await flush(dataSource);
      await expectState(alone, false);
    });
  });

  test('the greatest of an integer column keeps its fraction', async () => {
    const { dataSource, result } = await openWith('max', 'integer');
    await dataSource.query(INSERT, [2, 1, 20.5]);
    expect(await result()).toBe(20.5);
  });

  describe.each(['set aside', 'still in the journal'])('a bad row that is %s', (state) => {
    test.each([
      ['sum', 30, 40],
      ['avg', 15, 40],
      ['max', 20, 40],
      ['filter', 2, 1],
      ['getter', 2, 1],
    ])('blocks no clean write beside it, under %s', async (reader, mended, elsewhere) => {
      const { place, dataSource, manager, Reading, alone, results } = await openWith(
        reader,
        'integer',
      );
      await place.bare(INSERT, BAD, 1, 'n/a');
      if (state === 'set aside') await flush(dataSource);

      await manager.insert(
        Reading,
        [2, 3].map((id) => ({ id, level: 15, station: { id: 1 } })),
      );
      await manager.update(Reading, 2, { level: 20 });
      await manager.delete(Reading, 3);
      await manager.insert(Reading, { id: 4, level: 40, station: { id: 2 } });
      await manager.update(Reading, BAD, { weight: 5 });
      expect(await results('weights')).toEqual([7, 1]);
      expect(await results()).toEqual([alone, elsewhere]);
      expect((await status(dataSource)).setAside).toMatchObject([{ entity: 'Station', id: 1 }]);

      await manager.delete(Reading, BAD);
      expect(await results()).toEqual([mended, elsewhere]);
      expect((await status(dataSource)).setAside).toEqual([]);
    });
  });

  test("the bad row's own getter fails a save, or is set aside", async () => {
    const { place, dataSource, manager, Reading, write } = await open(INTEGER, {}, String);
    const seen = () => place.bare('SELECT seen, weight FROM reading');
    await manager.save(Reading, { id: BAD, level: 7 });
    const error = await manager
      .save(Reading, { id: BAD, level: 'seven' })
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(ComputeError);
    expectToName(error.message, 'seven');

    await write('another program', UPDATE, 'eight', BAD);
    await manager.save(Reading, { id: BAD, weight: 2 });
    const { setAside } = await status(dataSource);
    expect(setAside).toMatchObject([{ entity: 'Reading', id: BAD, field: 'seen' }]);
    expectToName(setAside[0].error, 'eight');
    expect(await seen()).toEqual([{ seen: '7', weight: 2 }]);
    await write('another program', UPDATE, 8, BAD);
    expect(await seen()).toEqual([{ seen: '8', weight: 2 }]);
  });

  test.each(['sum', 'filter'])(
    'verify lists each bad input of a %s, with or without a parent',
    async (reader) => {
      const { dataSource, write } = await openWith(reader, 'integer');
      await write('another program', `${INSERT}, (3, 1, 'three'), (4, NULL, 'four')`, 2, 1, 'two');
      const inputs = (await verify(dataSource)).mismatches.filter(
        ({ entity }) => entity === 'Reading',
      );
      expect(inputs.sort((a, b) => Number(a.id) - Number(b.id))).toMatchObject(
        ['two', 'three', 'four'].map((text, index) => ({
          id: index + 2,
          field: 'level',
          error: expect.stringContaining(text),
        })),
      );
    },
  );

  test('a column that no stored field reads may hold anything', async () => {
    const { dataSource, results } = await open(INTEGER, { result: { count: 'readings' } });
    await dataSource.query(INSERT, [1, 1, 'n/a']);
    expect(await results()).toEqual([1, 0]);
    expect((await verify(dataSource)).mismatches).toEqual([]);
  });
});

describe.each(WRITERS)('a rowid that %s sets on sqlite', (writer) => {
  test.each(['rowid', '_rowid_', 'OID'])('is followed as %s', async (rowid) => {
    const { dataSource, write, results } = await open(INTEGER, {
      result: over('sum', INTEGER),
      latest: { max: 'readings.id', store: INTEGER },
    });
    await write(writer, `${INSERT}, (2, 1, 20), (3, 2, 40)`, 1, 1, 10);
    await write(writer, `UPDATE reading SET ${rowid} = 9 WHERE id = 1`);
    expect(await results('latest')).toEqual([9, 3]);
    await write(writer, `UPDATE OR REPLACE reading SET ${rowid} = 3 WHERE id = 9`);
    expect([await results(), await results('latest')]).toEqual([
      [30, 0],
      [3, null],
    ]);
    expect((await verify(dataSource)).mismatches).toEqual([]);
  });

  @Entity()
  @Reactive()
  class Box {
    @PrimaryColumn('integer') id: number;
    @OneToMany(() => Toy, (toy) => toy.box) toys: Toy[];
    @Rollup({ count: 'toys' }) readonly size: number;
  }
  /** Its key is text, so its rowid is no column of the entity. */
  @Entity()
  class Toy {
    @PrimaryColumn('text') name: string;
    @ManyToOne(() => Box, (box) => box.toys, { createForeignKeyConstraints: false }) box: Box;
  }

  test.each([
    ['UPDATE box SET rowid = 3 WHERE id = 1', [1, 2]],
    ['UPDATE OR REPLACE box SET rowid = 2 WHERE id = 1', [1]],
    ['UPDATE OR REPLACE toy SET rowid = 2 WHERE rowid = 1', [3, 0]],
    ["INSERT OR REPLACE INTO toy (rowid, name, boxId) VALUES (2, 'new', 1)", [4, 0]],
  ])('is followed in %s', async (sql, sizes) => {
    const place = await sqlite.create();
    const dataSource = await place.open([Box, Toy]);
    await dataSource.query('INSERT INTO box (id) VALUES (1), (2)');
    await dataSource.query(
      "INSERT INTO toy (name, boxId) VALUES ('a', 1), ('b', 2), ('c', 1), ('d', 1), ('e', 3), ('f', 3)",
    );
    if (writer === 'the data source') await dataSource.query(sql);
    else await place.bare(sql).then(() => flush(dataSource));
    expect((await place.bare('SELECT size FROM box ORDER BY id')).map(({ size }) => size)).toEqual(
      sizes,
    );
  });
});

describe('on sqlite', () => {
  const ADD = 'INSERT INTO reading (id, owner, level) VALUES (?, 1, ?)';
  const readings = (where: object) => ({ count: 'readings', where });

  test.each([
    '2024-06-10T12:00:00.123456Z',
    '2024-06-10 12:00:00.123456',
    '2024-06-10 12:00:00.000000',
  ])('the latest of %s loads as the same time, west of UTC', async (time) => {
    setTimeZone('America/New_York');
    const { manager, Station, Reading } = await open(DATETIME, {
      result: { max: 'readings.level', store: DATETIME },
    });
    await manager.query(ADD, [1, time]);
    const { level } = await manager.findOneBy(Reading, { id: 1 });
    expect(await manager.findOneBy(Station, { id: 1 })).toMatchObject({ result: level });
  });

  test.each([Like('2024-03-10%'), MoreThan('2024-03-10 11:00:00')])(
    'a time as text in %p filters as find does',
    async (level) => {
      setTimeZone('America/New_York');
      const { manager, Reading, results } = await open(DATETIME, { result: readings({ level }) });
      await manager.query(ADD, [1, '2024-03-10 12:00:00.000']);
      expect([await manager.countBy(Reading, { level }), (await results())[0]]).toEqual([1, 1]);
    },
  );

  test('a filter refuses the fraction that a column of type Number would lose', async () => {
    const { manager } = await open({ type: Number }, { result: readings({ level: 5 }) });
    await expect(manager.query(ADD, [1, 5.5])).rejects.toThrow(/5\.5, which is not a whole number/);
  });

  test('JSON that differs only in its spaces is one value', async () => {
    const { manager, results } = await open(
      { type: 'simple-json' },
      { result: { countDistinct: 'readings.level', store: INTEGER } },
    );
    await manager.query(`${ADD}, (?, 1, ?)`, [1, '{"a":1}', 2, '{"a": 1}']);
    expect(await results()).toEqual([1, 0]);
  });

  test.each(['datetime', 'date', 'float', 'integer'] as const)(
    'the greatest %s looks for unusual spellings in their partial index',
    async (type) => {
      const { dataSource, place } = await open(
        { type },
        { result: { max: 'readings.level', store: { type } } },
      );
      const log = jest.spyOn(dataSource.logger, 'logQuery');
      await dataSource.query(ADD, [1, null]);
      const [probe] = log.mock.calls.find(([sql]) => sql.includes('AND EXISTS'));
      const [{ name }] = await place.bare(
        `SELECT name FROM pragma_index_list('reading') WHERE partial`,
      );
      const plan = dataSource.driver['databaseConnection']
        .prepare(`EXPLAIN QUERY PLAN ${probe}`)
        .all({ first: '[1]' });
      expect(JSON.stringify(plan)).toContain(name);
    },
  );

  describe("the application's trigger", () => {
    async function openWith(trigger: string) {
      const db = await open(INTEGER, { result: { sum: 'readings.level', store: INTEGER } });
      await db.manager.query(`${ADD}, (?, 1, ?)`, [1, 5, 2, 20]);
      await db.manager.query(`CREATE TRIGGER theirs ${trigger}; END`);
      return db;
    }

    test.each([
      [
        'BEFORE DELETE ON reading BEGIN UPDATE reading SET level = 0 WHERE id = OLD.id',
        'DELETE FROM reading WHERE id = 1',
        [20, 0],
      ],
      [
        'BEFORE UPDATE OF level ON reading BEGIN UPDATE reading SET owner = 2 WHERE id = NEW.id',
        'UPDATE reading SET level = 6 WHERE id = 1',
        [20, 6],
      ],
      [
        'AFTER UPDATE OF result ON station WHEN NEW.id = 1 BEGIN UPDATE station SET result = 99 WHERE id = 2',
        'UPDATE reading SET level = 6 WHERE id = 1',
        [26, 0],
      ],
    ])('%s is followed', async (trigger, write, expected) => {
      const { manager, results } = await openWith(trigger);
      await manager.query(write);
      expect(await results()).toEqual(expected);
    });

    test('is named by status and at start-up if it can skip ours', async () => {
      const { dataSource, place, Station, Reading } = await openWith(
        'AFTER INSERT ON reading BEGIN SELECT RAISE(IGNORE)',
      );
      const named = expect.stringContaining('"theirs" on "reading" can RAISE(IGNORE)');
      expect((await status(dataSource)).blindSpots).toEqual([named]);
      const restarted = place.dataSource([Station, Reading]);
      const log = jest.spyOn(restarted.logger, 'log');
      await restarted.initialize();
      expect(log).toHaveBeenCalledWith('warn', named);
    });
  });
});
