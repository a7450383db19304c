import { inspect } from 'node:util';
import { types } from 'pg';
import {
  Column,
  type ColumnOptions,
  type DataSource,
  Entity,
  JoinColumn,
  ManyToOne,
  type ObjectLiteral,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { Computed, Reactive, Rollup, flush, refresh, verify } from 'typeorm-computed';
import { TEXT } from '../shapes/fixture';
import {
  type Options,
  type Place,
  describeEachDatabase,
  describePostgres,
} from '../support/databases';
import { setTimeZone } from './time-zone';

/** Text that tells 1 from '1' and 1n, and shows the order of keys. */
/** An entity's array is a proxy, which Node 26 would point out. */
const show = (value: unknown) =>
  inspect(Array.isArray(value) ? [...value] : value, { breakLength: Infinity });
const pick = (row: ObjectLiteral, names: string[]) =>
  Object.fromEntries(names.map((name) => [name, row[name]]));

/** A column, a low and a high value as the database prints them, and their sum. */
type Input = [column: ColumnOptions, low: string, high: string, sum?: string];

const SHARED: Record<string, Input> = {
  big: [{ type: 'bigint' }, '-9007199254740993', '9223372036854775805', '9214364837600034812'],
  tenths: [{ type: 'float' }, '0.1', '0.2', '0.3'],
  small: [{ type: 'integer' }, '1', '2', '3'],
  ratio: [{ type: 'float' }, '0', '0.30000000000000004', '0.30000000000000004'],
};
const INPUTS: Record<string, Record<string, Input>> = {
  sqlite: {
    ...SHARED,
    whole: [{ type: 'integer' }, '2', '9007199254740993', '9007199254740995'],
  },
  postgres: {
    ...SHARED,
    exact: [
      { type: 'numeric', precision: 30, scale: 9 },
      '0.000000001',
      '12345678901234567890.123456789',
      '12345678901234567890.123456790',
    ],
    loose: [{ type: 'numeric' }, '1', '7.1234567890123456789012345', '8.1234567890123456789012345'],
    // New York's clocks skip the first of these.
    wall: [{ type: 'timestamp' }, '2024-03-10 02:30:00.000001', '2024-07-01 12:00:00.123456'],
    instant: [
      { type: 'timestamptz' },
      '2024-03-10 02:30:00.000001+00',
      '2024-07-01 22:00:00.999999+00',
    ],
    born: [{ type: 'date' }, '2024-01-01', '2024-12-31'],
  },
};

/** A Batch has the min, max and sum of each input. Every `seen…` getter shows what it was given. */
function entitiesFor(inputs: Record<string, Input>, json: ColumnOptions) {
  const plain = [...Object.keys(inputs), 'id', 'flag', 'doc'];
  const rollups = Object.entries(inputs).flatMap(([input, [store, low, high, sum]]) =>
    Object.entries({ min: low, max: high, ...(sum && { sum }) }).map(([aggregate, text]) => ({
      name: `${aggregate}_${input}`,
      options: { [aggregate]: `items.${input}`, store },
      text,
    })),
  );
  const stored = [...rollups.map(({ name }) => name), 'flag', 'doc', 'big'];
  const withRollups: ClassDecorator = ({ prototype }) =>
    rollups.forEach(({ name, options }) => Rollup(options as never)(prototype, name));
  const withColumns: ClassDecorator = ({ prototype }) =>
    Object.entries(inputs).forEach(([name, [column]]) => Column({ ...column })(prototype, name));

  @Entity()
  @Reactive()
  @withRollups
  class Batch {
    @PrimaryColumn('integer') id: number;
    @OneToMany(() => Item, (item) => item.batch) items: Item[];
    @Computed({ dependsOn: ['id'], store: { type: 'boolean' } }) get flag(): unknown {
      return false;
    }
    @Computed({ dependsOn: ['id'], store: json }) get doc(): unknown {
      return { a: [2] };
    }
    @Computed({ dependsOn: ['id'], store: { type: 'bigint' } }) get big(): unknown {
      return 2n ** 62n + 1n;
    }
    @Computed({ dependsOn: stored, store: TEXT }) get seenStored(): string {
      return show(pick(this, stored));
    }
    @Computed({ dependsOn: plain.map((name) => `items.${name}`), store: TEXT })
    get seenItems(): string {
      return this.items
        .map((item) => show(pick(item, plain)))
        .sort()
        .join();
    }
  }
  @Entity()
  @Reactive()
  @withColumns
  class Item {
    @PrimaryColumn('integer') id: number;
    @Column('boolean', { default: false }) flag: unknown;
    @Column(json) doc: unknown;
    @ManyToOne(() => Batch, (batch) => batch.items, { createForeignKeyConstraints: false })
    @JoinColumn({ name: 'owner' })
    batch: Batch;
    @Computed({ dependsOn: plain, store: TEXT }) get seen(): string {
      return show(pick(this, plain));
    }
  }
  return { Batch, Item, plain, stored, rollups };
}

const parser = (oid: number, parse: (text: string) => unknown) => () => ({
  extra: {
    types: { getTypeParser: (id: number) => (id === oid ? parse : types.getTypeParser(id)) },
  },
});
const session =
  (setting: string) =>
  ({ options }: Place) => ({ extra: { options: `${options.extra.options} -c ${setting}` } });
const { INT4, INT8, NUMERIC, TIMESTAMP, DATE, JSONB, BOOL } = types.builtins;

/** Each has a value of the second item as `find` loads it, to prove that the setting took effect. */
const SETTINGS: Record<string, [string, (place: Place) => Options, object][]> = {
  sqlite: [
    ['the defaults', () => ({}), { whole: 9007199254740992 }],
    [
      'defaultSafeIntegers',
      () => ({ prepareDatabase: (db) => db.defaultSafeIntegers(true) }),
      { whole: 9007199254740993n },
    ],
  ],
  postgres: [
    ['the defaults', () => ({}), { big: '9223372036854775805' }],
    ['int8 as BigInt', parser(INT8, BigInt), { big: 9223372036854775805n }],
    ['int8 as Number', parser(INT8, Number), { big: 2 ** 63 }],
    ['numeric as float', parser(NUMERIC, parseFloat), { loose: 7.123456789012345 }],
    [
      'timestamp as UTC',
      parser(TIMESTAMP, (text) => new Date(`${text}Z`)),
      { wall: new Date('2024-07-01T12:00:00.123Z') },
    ],
    ['date as text', parser(DATE, String), { born: '2024-12-31' }],
    ['jsonb as text', parser(JSONB, String), { doc: '{"a": 1}' }],
    ['bool as text', parser(BOOL, String), { flag: 'f' }],
    ['int4 as text', parser(INT4, String), { small: '2' }],
    [
      'another session time zone',
      session('TimeZone=Asia/Kathmandu'),
      { wall: new Date('2024-07-01T16:00:00.123Z') },
    ],
    ['extra_float_digits=0', session('extra_float_digits=0'), { ratio: 0.3 }],
  ],
};

beforeAll(() => setTimeZone('America/New_York'));

describeEachDatabase("the driver's settings", (database) => {
  const onPostgres = database.name === 'postgres';
  const inputs = INPUTS[database.name];
  const { Batch, Item, plain, stored, rollups } = entitiesFor(inputs, {
    type: onPostgres ? 'jsonb' : 'simple-json',
  });
  const insert = (id: 1 | 2) => {
    const values = Object.values(inputs).map((input) => `'${input[id]}'`);
    return `INSERT INTO item (id, owner, doc, ${Object.keys(inputs)}) VALUES (${id}, 1, '{"a":1}', ${values})`;
  };

  describe.each(SETTINGS[database.name])('with %s', (_, optionsFor, loaded) => {
    let place: Place;
    let dataSource: DataSource;
    let saved: ObjectLiteral;
    let foundAfterSave: ObjectLiteral;
    const items = () => dataSource.manager.find(Item, { order: { id: 'ASC' } });
    const batch = async () => (await dataSource.manager.find(Batch))[0];

    beforeAll(async () => {
      place = await database.create();
      // TypeORM's own schema builder doesn't work under every parser.
      await (await place.open([Batch, Item])).destroy();
      dataSource = await place.open([Batch, Item], { ...optionsFor(place), synchronize: false });
      // The first item is read as the batch is saved, and the second is added to its totals.
      await dataSource.query(insert(1));
      saved = await dataSource.manager.save(Object.assign(new Batch(), { id: 1 }));
      foundAfterSave = await batch();
      await dataSource.query(insert(2));
    });
    afterAll(() => dataSource?.destroy());

    test('a getter sees plain columns as find gives them', async () => {
      const found = await items();
      expect(found[1]).toMatchObject(loaded);
      const expected = found.map((item) => show(pick(item, plain)));
      expect(found.map(({ seen }) => seen)).toEqual(expected);
      expect((await batch()).seenItems).toBe(expected.sort().join());
    });

    test('a getter sees stored fields as find gives them', async () => {
      for (const found of [foundAfterSave, await batch()])
        expect(found.seenStored).toBe(show(pick(found, stored)));
    });

    test('a saved or refreshed object holds what find gives', async () => {
      expect(pick(saved, stored)).toEqual(pick(foundAfterSave, stored));
      await refresh(dataSource.manager, saved);
      expect(pick(saved, stored)).toEqual(pick(await batch(), stored));
    });

    test('min, max and sum lose nothing, and verify agrees', async () => {
      const asText = rollups.map(({ name, options: { store } }) => {
        if (store.type === 'timestamptz') return `(${name} AT TIME ZONE 'UTC') || '+00' AS ${name}`;
        // SQLite prints only 15 digits of a float.
        return store.type === 'float' && !onPostgres ? name : `CAST(${name} AS text) AS ${name}`;
      });
      const [row] = await place.bare(`SELECT ${asText} FROM batch`);
      expect(rollups.map(({ name }) => `${name} ${row[name]}`)).toEqual(
        rollups.map(({ name, text }) => `${name} ${text}`),
      );
      expect((await verify(dataSource)).mismatches).toEqual([]);
    });
  });
});

describePostgres('a stored getter whose result the database rewrites', (database) => {
  test.each<[string, ColumnOptions, unknown[]]>([
    ['interval', { type: 'interval' }, ['90 minutes', '14 months']],
    ['interval[]', { type: 'interval', array: true }, [['90 minutes'], ['1 week']]],
    ['jsonb', { type: 'jsonb' }, [{ bb: 1, a: new Date(0) }, { z: { bb: 1, a: undefined, c: 2 } }]],
    ['integer[]', { type: 'integer', array: true }, [['01', '2'], [3n]]],
    ['numeric[]', { type: 'numeric', precision: 5, scale: 1, array: true }, [[1.25], ['2']]],
    ['date[]', { type: 'date', array: true }, [['2024-1-2'], ['2024-02-03']]],
  ])('%s is seen by the next getter as find loads it', async (_, store, results) => {
    @Entity()
    @Reactive()
    class Sample {
      @PrimaryColumn('integer') id: number;
      @Column('integer') choice: number;
      @Computed({ dependsOn: ['choice'], store }) get value(): unknown {
        return results[this.choice];
      }
      @Computed({ dependsOn: ['value'], store: TEXT }) get seen(): string {
        return show(this.value);
      }
    }
    const place = await database.create();
    const dataSource = await place.open([Sample]);
    for (const choice of [0, 1]) {
      const saved = await dataSource.manager.save(Object.assign(new Sample(), { id: 1, choice }));
      const [found] = await dataSource.manager.find(Sample);
      expect([found.seen, show(saved.value)]).toEqual([show(found.value), show(found.value)]);
      expect((await verify(dataSource)).mismatches).toEqual([]);
    }
    await place.bare('UPDATE sample SET choice = 0');
    expect((await verify(dataSource, { field: 'value' })).mismatches).toMatchObject([{ id: 1 }]);
    await flush(dataSource);
    expect((await verify(dataSource)).mismatches).toEqual([]);
  });
});
