import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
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
