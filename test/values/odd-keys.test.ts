import { Max } from 'class-validator';
import { types } from 'pg';
import {
  ChildEntity,
  Column,
  Entity,
  JoinColumn,
  ManyToOne,
  PrimaryColumn,
  TableInheritance,
} from 'typeorm';
import {
  ComputeError,
  Computed,
  Reactive,
  ValidationFailedError,
  flush,
  status,
  verify,
} from 'typeorm-computed';
import { INTEGER, TEXT } from '../shapes/fixture';
import { describeEachDatabase, describePostgres, sqlite } from '../support/databases';
import { openLedger } from '../support/ledger';

function gaugeKeyedBy(type: 'bigint' | 'text' | 'timestamptz' | 'bytea' | 'float') {
  @Entity()
  @Reactive()
  class Gauge {
    @PrimaryColumn(type) id: unknown;
    @Column('integer') level: number;

    @Max(100)
    @Computed({ dependsOn: ['level'], store: INTEGER })
    get double(): number {
      return this.level * 2;
    }
  }
  return Gauge;
}

describeEachDatabase('a key that the driver rounds', (database) => {
  test("doesn't keep a rule from being checked", async () => {
    const getTypeParser = (oid: number) =>
      oid === types.builtins.INT8 ? Number : types.getTypeParser(oid);
    const dataSource = await database.open([gaugeKeyedBy('bigint')], {
      extra: { types: { getTypeParser } },
    });
    await expect(
      dataSource.query('INSERT INTO gauge (id, level) VALUES (9007199254740993, 51)'),
    ).rejects.toThrow(ValidationFailedError);
  });
});

describeEachDatabase('a stored field that a foreign key refers to', (database) => {
  @Entity()
  @Reactive()
  class Page {
    @PrimaryColumn('integer') id: number;
    @Column('text') title: string;
    @Computed({ dependsOn: ['title'], store: { ...TEXT, unique: true } }) get slug(): string {
      return this.title.toLowerCase();
    }
  }

  @Entity()
  @Reactive()
  class Bookmark {
    @PrimaryColumn('integer') id: number;
    @Column('text') slug: string;
    @ManyToOne(() => Page, { onUpdate: 'CASCADE' })
    @JoinColumn({ name: 'slug', referencedColumnName: 'slug' })
    page: Page;
    @Computed({ dependsOn: ['slug'], store: TEXT }) get url(): string {
      return `/${this.slug}`;
    }
  }

  test('has its cascade followed, though no field reads through the relation', async () => {
    const dataSource = await database.open([Page, Bookmark]);
    await dataSource.query(`INSERT INTO page (id, title) VALUES (1, 'Home')`);
    await dataSource.query(`INSERT INTO bookmark (id, slug) VALUES (1, 'home')`);
    await dataSource.transaction(async (manager) => {
      await manager.update(Page, 1, { title: 'Start' });
      expect(await manager.query('SELECT url FROM bookmark')).toEqual([{ url: '/start' }]);
    });
  });
});

describeEachDatabase('a row of an unknown kind', (database) => {
  @Entity()
  @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
  @Reactive()
  class Ticket {
    @PrimaryColumn('integer') id: number;
    @Computed({ dependsOn: ['id'], store: INTEGER }) get price(): number {
      return this.id * 10;
    }
  }

  @ChildEntity()
  @Reactive()
  class FreeTicket extends Ticket {
    @Computed({ dependsOn: ['id'], store: INTEGER }) override get price(): number {
      return 0;
    }
  }

  test('has the fields of the class at the top, as which find loads it', async () => {
    const dataSource = await database.open([Ticket, FreeTicket]);
    await dataSource.query(
      `INSERT INTO ticket (id, kind) VALUES (1, ''), (2, 'FreeTicket'), (3, 'Retired')`,
    );
    const tickets = await dataSource.query('SELECT price FROM ticket ORDER BY id');
    expect(tickets).toEqual([{ price: 10 }, { price: 0 }, { price: 30 }]);
  });
});

describePostgres('keys', (database) => {
  test("with microseconds fail a write whose rule can't be checked", async () => {
    const dataSource = await database.open([gaugeKeyedBy('timestamptz')]);
    const insert = (at: string) =>
      dataSource.query('INSERT INTO gauge (id, level) VALUES ($1, 51)', [at]);
    await expect(insert('2024-01-01 00:00:00.001+00')).rejects.toThrow(ValidationFailedError);
    await expect(insert('2024-01-01 00:00:00.000001+00')).rejects.toThrow(ComputeError);
  });

  test('that are floats keep every digit under extra_float_digits = 0', async () => {
    const place = await database.create();
    const options = `${place.options.extra.options} -c extra_float_digits=0`;
    const dataSource = await place.open([gaugeKeyedBy('float')], {
      extra: { options },
      computed: { consistency: 'eventual' },
    });
    await dataSource.query('INSERT INTO gauge (id, level) VALUES (0.1::float + 0.2::float, 4)');
    await flush(dataSource);
    expect(await place.bare('SELECT double FROM gauge')).toEqual([{ double: 8 }]);
  });

  test('of bytes are the same under every bytea_output', async () => {
    const place = await database.create();
    const dataSource = await place.open([gaugeKeyedBy('bytea')]);
    await place.bare(`SET bytea_output = escape; INSERT INTO gauge (id, level) VALUES ('abc', 4)`);
    await dataSource.query(`INSERT INTO gauge (id, level) VALUES ('def', 5)`);
    expect(await place.bare('SELECT double FROM gauge ORDER BY id')).toEqual([
      { double: 8 },
      { double: 10 },
    ]);
  });
});

test('on sqlite, a blob in a key of text is refused, or found by verify', async () => {
  const place = await sqlite.create();
  const dataSource = await place.open([gaugeKeyedBy('text')]);
  const insert = `INSERT INTO gauge (id, level) VALUES (x'616263', 1)`;
  await expect(dataSource.query(insert)).rejects.toThrow(/Gauge\.id .* not text/);
  await place.bare(insert);
  expect((await verify(dataSource)).mismatches).toContainEqual(
    expect.objectContaining({ field: 'id' }),
  );
});

test('on sqlite, status names a unique index through which OR REPLACE could delete unseen', async () => {
  const { dataSource } = await openLedger(sqlite);
  expect(await status(dataSource)).not.toHaveProperty('blindSpots');
  await dataSource.query('CREATE UNIQUE INDEX one_of_each ON entry (quantity)');
  expect((await status(dataSource)).blindSpots).toEqual([
    expect.stringContaining('"one_of_each" on "entry"'),
  ]);
});
