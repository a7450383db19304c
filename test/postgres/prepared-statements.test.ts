import { types } from 'pg';
import {
  AfterInsert,
  Column,
  type ColumnOptions,
  type DataSource,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { type Options, type TestDatabase, describePostgres } from '../support/databases';

const ENUM: ColumnOptions = { type: 'enum', enum: ['open', 'shut'] };
const VARCHAR: ColumnOptions = { type: 'varchar', length: 10 };
const OURS = `SELECT name FROM pg_prepared_statements`;

/** One connection, on which the statements for saving a ticket have been prepared. */
async function start(
  database: TestDatabase,
  column: ColumnOptions,
  value: unknown,
  more?: Options,
) {
  let listenerCalls = 0;

  @Entity()
  @Reactive()
  class Desk {
    @PrimaryColumn('varchar', { length: 10 }) id: string;
    @OneToMany(() => Ticket, (ticket) => ticket.desk) tickets: Ticket[];
    @Rollup({ count: 'tickets' }) readonly load: number;
    @Rollup({ max: 'tickets.seen', store: { type: 'text' } }) readonly last: string | null;
  }
  @Entity()
  @Reactive()
  class Ticket {
    @PrimaryColumn('integer') id: number;
    @Column({ ...column }) state: unknown;
    @ManyToOne(() => Desk, (desk) => desk.tickets) desk: Desk;
    @Computed({ dependsOn: ['state'], store: { type: 'text' } }) get seen(): string {
      return JSON.stringify(this.state);
    }
    @AfterInsert() count() {
      listenerCalls++;
    }
  }

  const place = await database.create();
  await (await place.open([Desk, Ticket])).destroy();
  const options = { poolSize: 1, synchronize: false, ...more };
  const dataSource = await place.open([Desk, Ticket], options);
  let id = 0;

  /** Saves a ticket in the application's own transaction, which nothing could run again. */
  const expectSave = async () => {
    listenerCalls = 0;
    const ticket = dataSource.manager.create(Ticket, { id: ++id, state: value, desk: { id: 'a' } });
    await dataSource.transaction(async (manager) => {
      await manager.query(`INSERT INTO desk (id) VALUES ('a') ON CONFLICT DO NOTHING`);
      await manager.save(ticket);
    });
    expect(listenerCalls).toBe(1);
    const { state } = await dataSource.manager.findOneByOrFail(Ticket, { id });
    expect(await place.bare('SELECT seen FROM ticket WHERE id = ?', id)).toEqual([
      { seen: JSON.stringify(state) },
    ]);
    expect(await place.bare('SELECT load, last FROM desk')).toEqual(
      await place.bare('SELECT count(*)::int AS load, max(seen) AS last FROM ticket'),
    );
  };
  await expectSave();
  expect(await dataSource.query(OURS)).not.toEqual([]);
  return { dataSource, place, expectSave };
}

const behind = (dataSource: DataSource, sql: string) => dataSource.driver['master'].query(sql);
const retype = (type: string) => `ALTER TABLE ticket ALTER state TYPE ${type}`;

describePostgres('prepared statements', (database) => {
  test.each<[string, ColumnOptions, unknown]>([
    ['an enum', ENUM, 'open'],
    ['an array of enums', { ...ENUM, array: true }, ['open', 'shut']],
  ])('outlive synchronize(true), with %s', async (_, column, value) => {
    const { dataSource, expectSave } = await start(database, column, value);
    for (let round = 0; round < 2; round++) {
      await dataSource.synchronize(true);
      await expectSave();
    }
  });

  describe.each(['this', 'another'])('outlive it when %s program changes', (program) => {
    test.each<[string, ColumnOptions, unknown, string[]]>([
      ['a length', VARCHAR, 'x', [retype('varchar(20)')]],
      ['a collation', VARCHAR, 'x', [retype('varchar(10) COLLATE "POSIX"')]],
      ['text to a number', VARCHAR, '7', [retype('integer USING state::integer')]],
      ['a float to numeric', { type: 'float' }, 1.5, [retype('numeric(5, 2)')]],
      ['a timestamp to a date', { type: 'timestamp' }, new Date(0), [retype('date')]],
      ['json to text', { type: 'json' }, { a: 1 }, [retype('text')]],
      ['a key', VARCHAR, 'x', ['ALTER TABLE desk ALTER id TYPE text COLLATE "POSIX"']],
      ['a stored field', VARCHAR, 'x', ['ALTER TABLE ticket ALTER seen TYPE varchar(50)']],
      [
        'an enum',
        ENUM,
        'open',
        [`CREATE TYPE other AS ENUM ('open'); ${retype('other USING state::text::other')}`],
      ],
      [
        'a domain',
        { type: 'boolean' },
        true,
        [
          `CREATE DOMAIN flag AS boolean; ${retype('flag')}`,
          `${retype('boolean')}; DROP DOMAIN flag; CREATE DOMAIN bit1 AS boolean; CREATE DOMAIN flag AS bit1; ${retype('flag')}`,
        ],
      ],
    ])('%s', async (_, column, value, changes) => {
      const { dataSource, place, expectSave } = await start(database, column, value);
      for (const sql of changes) {
        await (program === 'this' ? dataSource.query(sql) : place.bare(sql));
        await expectSave();
      }
    });
  });

  test.each([
    ['DISCARD ALL', 'through'],
    ['DISCARD ALL', 'behind'],
    ['DEALLOCATE ALL', 'through'],
    ['DEALLOCATE ALL', 'behind'],
  ])('are prepared again after %s %s the data source', async (reset, way) => {
    const { dataSource, expectSave } = await start(database, VARCHAR, 'x');
    await (way === 'through' ? dataSource.query(reset) : behind(dataSource, reset));
    await expectSave();
    expect(await dataSource.query(OURS)).not.toEqual([]);
  });

  test('fail once if a function deallocates them, and are not used again', async () => {
    const { dataSource, expectSave } = await start(database, VARCHAR, 'x');
    // No statement can use up its time, and so be prepared again by chance.
    const clock = jest.spyOn(performance, 'now').mockReturnValue(0);
    try {
      await behind(dataSource, 'DEALLOCATE ALL');
      await expectSave();
      await behind(dataSource, `DO $$ BEGIN EXECUTE 'DEALLOCATE ALL'; END $$`);
      await expect(expectSave()).rejects.toMatchObject({ code: '26000' });
    } finally {
      clock.mockRestore();
    }
    await expectSave();
    expect(await dataSource.query(OURS)).toEqual([]);
  });

  test("leave a column to the application's parser for text exactly once", async () => {
    const getTypeParser = (id: number) =>
      id === types.builtins.TEXT
        ? (text: string) => text.replace(/^x/, 'xy')
        : types.getTypeParser(id);
    const { place } = await start(database, { type: 'text' }, 'x', {
      extra: { types: { getTypeParser } },
    });
    expect(await place.bare('SELECT seen FROM ticket')).toEqual([{ seen: '"xy"' }]);
  });

  test("don't pile up as they are replaced, and leave the application's own alone", async () => {
    const { dataSource, expectSave } = await start(database, VARCHAR, 'x');
    await behind(dataSource, 'PREPARE mine AS SELECT 1');
    await expectSave();
    const names = async () => (await dataSource.query(OURS)).map(({ name }) => name);
    const before = await names();
    await behind(dataSource, 'CREATE TABLE other (n integer)');
    await behind(dataSource, 'INSERT INTO other SELECT generate_series(1, 5000)');
    await expectSave();
    expect(await names()).toHaveLength(before.length);
    expect(await names()).not.toEqual(before);
    expect(await names()).toContain('mine');
  });
});
