import {
  Column,
  DefaultNamingStrategy,
  Entity,
  Index,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { Computed, Rollup, Running, SchemaError, flush } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { INTEGER, TEXT } from '../shapes/fixture';
import { describeEachDatabase } from '../support/databases';
import { notesIn, numbers } from './support';

interface Release {
  list?: object;
  running?: object;
  isMean?: boolean;
  changesAt?: () => number;
}

function entitiesFor({ list, running, isMean, changesAt }: Release) {
  @Entity('box')
  class Box {
    @PrimaryColumn('integer') id: number;
    @OneToMany(() => Item, (item) => item.box) items: Item[];
    @Rollup({ list: 'items.size', limit: 3, separator: ',', store: TEXT, ...list })
    readonly sizes: string;
    @Rollup({ ...(isMean ? { avg: 'items.size' } : { max: 'items.size' }), store: INTEGER })
    readonly figure: number;
    @Computed({ dependsOn: ['id'], changesAt, store: INTEGER }) get one(): number {
      return 1;
    }
  }

  @Entity('item')
  class Item {
    @PrimaryColumn('integer') id: number;
    @Column('integer') size: number;
    @ManyToOne(() => Box, (box) => box.items) box: Box;
    @Running({ count: true, order: { id: 'ASC' }, ...running }) readonly place: number;
  }
  return [Box, Item];
}

describeEachDatabase('a changed option', (database) => {
  /** Items 1 to 40 have the sizes 0, 1, 1, 2, 2 and so on. */
  async function deploy(release: Release) {
    const place = await database.create();
    const dataSource = await place.open(entitiesFor(release));
    await dataSource.query('INSERT INTO box (id) VALUES (1)');
    await dataSource.query(
      `${numbers(40)} INSERT INTO item (id, size, "boxId") SELECT i, i / 2, 1 FROM numbers`,
    );
    await dataSource.destroy();
    return place;
  }

  test.each<[string, Release, object]>([
    ['order', { list: { order: { id: 'DESC' } } }, { sizes: '20,19,19' }],
    ['separator', { list: { separator: `'; ` } }, { sizes: `0'; 1'; 1` }],
    ['limit', { list: { limit: 1 } }, { sizes: '0' }],
    ['distinct', { list: { distinct: true } }, { sizes: '0,1,2' }],
    ['order of a running total', { running: { order: { id: 'DESC' } } }, { place: 38 }],
    ['per', { running: { per: 'size' } }, { place: 2 }],
    ['where of a running total', { running: { where: { size: 0 } } }, { place: 1 }],
  ])('%s needs a migration, which computes the existing rows', async (_, release, expected) => {
    const place = await deploy({});
    const read = async () =>
      (await place.bare('SELECT sizes, place FROM box, item WHERE item.id = 3'))[0];
    expect(await read()).toEqual({ sizes: '0,1,1', place: 3 });

    const dataSource = await place.open(entitiesFor(release), {
      synchronize: false,
      computed: { backfill: 'background' },
    });
    await expect(dataSource.query('DELETE FROM item')).rejects.toThrow(SchemaError);
    await dataSource.synchronize();
    await flush(dataSource);
    expect(await read()).toMatchObject(expected);
    expect((await dataSource.driver.createSchemaBuilder().log()).upQueries).toEqual([]);
    await assertComputed(dataSource);
  });

  test('adds the notes that a field now needs, and removes those that it no longer does', async () => {
    const place = await deploy({ isMean: true });
    expect(await notesIn(place)).toEqual(['box.figure 1']);
    await place.open(entitiesFor({ changesAt: () => Date.UTC(2100, 0) }));
    expect(await notesIn(place)).toEqual(['box.one 1']);
  });
});

describeEachDatabase('a change beside a field', (database) => {
  test("keeps an average right while a server from before its path's foreign key writes", async () => {
    const entitiesWith = (createForeignKeyConstraints: boolean) => {
      @Entity('shelf')
      class Shelf {
        @PrimaryColumn('integer') id: number;
        @OneToMany(() => Box, (box) => box.shelf) boxes: Box[];
        @Rollup({ avg: 'boxes.items.size', store: INTEGER }) readonly mean: number;
      }
      @Entity('box')
      class Box {
        @PrimaryColumn('integer') id: number;
        @ManyToOne(() => Shelf, (shelf) => shelf.boxes) shelf: Shelf;
        @OneToMany(() => Item, (item) => item.box) items: Item[];
      }
      @Entity('item')
      class Item {
        @PrimaryColumn('integer') id: number;
        @Column('integer') size: number;
        @ManyToOne(() => Box, (box) => box.items, { createForeignKeyConstraints }) box: Box;
      }
      return [Shelf, Box, Item];
    };
    const add = 'INSERT INTO item (id, size, "boxId")';
    const place = await database.create();
    const old = await place.open(entitiesWith(false));
    await old.query('INSERT INTO shelf (id) VALUES (1)');
    await old.query('INSERT INTO box (id, "shelfId") VALUES (1, 1)');
    await old.query(`${numbers(38)} ${add} SELECT i, 1, 1 FROM numbers`);
    const current = await place.open(entitiesWith(true));
    await old.query(`${add} VALUES (39, 401, 1)`);
    await current.query(`${add} VALUES (40, 1, 1)`);
    expect(await place.bare('SELECT mean FROM shelf')).toEqual([{ mean: 11 }]);
  });

  class ReadableNames extends DefaultNamingStrategy {
    indexName(_table, columns: string[]) {
      return `index_with_a_name_that_leaves_no_room_for_more_than_one_column_${columns.toSorted().join('_')}`;
    }
  }

  test.each([
    ['the default', DefaultNamingStrategy],
    ['a wordy', ReadableNames],
  ])('gives each index a name of its own under %s naming strategy', async (_, Strategy) => {
    @Entity('shop')
    class Shop {
      @PrimaryColumn('integer') id: number;
      @OneToMany(() => Sale, (sale) => sale.shop) sales: Sale[];
      @Rollup({ countDistinct: 'sales.buyer', store: INTEGER }) readonly buyers: number;
    }
    @Entity('sale')
    @(Strategy === DefaultNamingStrategy ? Index(['buyer', 'shop']) : () => undefined)
    class Sale {
      @PrimaryColumn('integer') id: number;
      @Column('text') buyer: string;
      @Column('integer') till: number;
      @Column('date') day: string;
      @ManyToOne(() => Shop, (shop) => shop.sales) shop: Shop;
      @Running({ count: true, per: 'till', order: { day: 'ASC' } }) readonly atTill: number;
      @Running({ count: true, per: 'day', order: { till: 'ASC' } }) readonly onDay: number;
    }
    const dataSource = await database.open([Shop, Sale], { namingStrategy: new Strategy() });
    expect((await dataSource.driver.createSchemaBuilder().log()).upQueries).toEqual([]);
  });

  if (database.name === 'sqlite') return;

  test('follows a new order of the members of an enum', async () => {
    const entitiesWith = (members: string[]) => {
      @Entity('ticket')
      class Ticket {
        @PrimaryColumn('integer') id: number;
        @Column({ type: 'enum', enum: members }) priority: string;
        @Running({ count: true, order: { priority: 'ASC' } }) readonly place: number;
      }
      return [Ticket];
    };
    const place = await database.create();
    const old = await place.open(entitiesWith(['none', 'low', 'high']));
    await old.query(`INSERT INTO ticket (id, priority) VALUES (1, 'low'), (2, 'high')`);
    await place.open(entitiesWith(['high', 'low']));
    expect(await place.bare('SELECT id FROM ticket ORDER BY place')).toEqual([
      { id: 2 },
      { id: 1 },
    ]);
  });
});
