import { Column, type DataSource, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import {
  ComputeError,
  Computed,
  CycleError,
  type Decimal,
  Reactive,
  Rollup,
  decimal,
  flush,
  status,
  watch,
} from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { type Place, describeEachDatabase } from '../support/databases';
import {
  Entry,
  Folder,
  LEDGER,
  SEEDED,
  UNLUCKY,
  getterCalls,
  openLedger,
  stored,
} from '../support/ledger';
import { until } from '../support/until';

@Entity()
@Reactive()
class Purse {
  @PrimaryColumn('integer') id: number;
  @Column('text') name: string;
  @OneToMany(() => Note, (note) => note.purse) notes: Note[];
  @Rollup({ sum: 'notes.value', store: decimal(4, 2) }) readonly worth: Decimal;

  @Computed({ dependsOn: ['name'], store: { type: 'text', unique: true } })
  get slug(): string {
    return this.name.toLowerCase();
  }
}

@Entity()
class Note {
  @PrimaryColumn('integer') id: number;
  @Column(decimal(4, 2)) value: Decimal;
  @ManyToOne(() => Purse, (purse) => purse.notes) purse: Purse;
}

describeEachDatabase('faults', (database) => {
  let dataSource: DataSource;
  let place: Place;
  beforeEach(async () => ({ dataSource, place } = await openLedger(database)));
  const setAside = async (source = dataSource) =>
    (await status(source)).setAside
      .map(({ entity, id, field }) => `${entity} ${id} ${field}`)
      .sort();

  describe('in a write through the data source', () => {
    test('a loop is rolled back with its rows listed', async () => {
      const error = await dataSource.manager
        .update(Folder, 1, { parentId: 2 })
        .catch((thrown) => thrown);
      expect(error).toBeInstanceOf(CycleError);
      expect(error.message).toMatch(/Folder\.\w+ of row 1/);
      expect(error.message).toMatch(/Folder\.\w+ of row 2/);
      expect(error.chain.at(-1)).toBe(error.chain[0]);
      await dataSource.manager.update(Folder, 1, { parentId: 9 });
      expect(await stored(dataSource)).toEqual({ ...SEEDED, 9: 70 });
    });

    test('a loop is found though no value would change', () =>
      expect(dataSource.manager.update(Folder, 9, { parentId: 9 })).rejects.toThrow(CycleError));

    test('a getter that throws is rolled back with its cause', async () => {
      const error = await dataSource
        .query(`UPDATE entry SET quantity = id + ${UNLUCKY - 2}`)
        .catch((thrown) => thrown);
      expect(error).toBeInstanceOf(ComputeError);
      expect(error).toMatchObject({ name: 'ComputeError', cause: new RangeError('unlucky') });
      expect(error.message).toContain('Entry.amount of row 2');
      expect(await stored(dataSource)).toEqual(SEEDED);
      await assertComputed(dataSource);
    });
  });

  describe('another program’s write', () => {
    const catchUps = {
      flush: () => flush(dataSource),
      'the next write': () => dataSource.manager.update(Folder, 9, { note: 'unrelated' }),
      initialize: () => place.open(LEDGER, { synchronize: false }),
      async watch() {
        const watcher = watch(dataSource, { interval: 5 });
        await until(async () => (await status(dataSource)).pending === 0);
        await watcher.stop();
      },
    };

    test.each(Object.entries(catchUps))('is caught up by %s', async (_name, catchUp) => {
      await place.bare('UPDATE entry SET quantity = 5 WHERE id = 1');
      await place.bare('INSERT INTO entry (id, quantity, "folderId") VALUES (4, 1, 9)');
      await place.bare('UPDATE folder SET "parentId" = 9 WHERE id = 3');
      expect((await status(dataSource)).pending).toBeGreaterThan(0);
      await catchUp();
      expect(await stored({ query: place.bare })).toEqual({ 1: 70, 2: 70, 3: 40, 9: 50 });
      expect(await status(dataSource)).toEqual({ pending: 0, lagMs: 0, setAside: [] });
    });

    test('is not counted twice by a write to the same rows', async () => {
      await place.bare('DELETE FROM entry WHERE id = 1');
      await dataSource.query('UPDATE folder SET own = 0 WHERE id = 2');
      expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 60, 2: 20 });
    });

    test('that a getter throws on is set aside, blocks nothing, and is retried with its row', async () => {
      await place.bare(`UPDATE entry SET quantity = ${UNLUCKY} WHERE id = 1`);
      await dataSource.manager.update(Entry, 2, { quantity: 3 });
      expect((await status(dataSource)).setAside).toEqual([
        {
          entity: 'Entry',
          id: 1,
          field: 'amount',
          error: expect.stringMatching(/^ComputeError.*unlucky/),
        },
      ]);
      getterCalls.length = 0;
      await dataSource.manager.update(Entry, 3, { quantity: 5 });
      expect(getterCalls).not.toContain('amount 1');

      await dataSource.manager.update(Entry, 1, { quantity: 2 });
      expect(await setAside()).toEqual([]);
      expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 100, 2: 50, 3: 50 });
    });

    test('that is set aside is forgotten with its row', async () => {
      await place.bare(`UPDATE entry SET quantity = ${UNLUCKY} WHERE id = 1`);
      expect((await flush(dataSource)).setAside).toHaveLength(1);
      await dataSource.manager.delete(Entry, 1);
      expect(await setAside()).toEqual([]);
      await assertComputed(dataSource);
    });

    test.each(['this', 'the other'])(
      'that made a loop is set aside until %s program breaks it',
      async (who) => {
        await place.bare('UPDATE folder SET "parentId" = 2 WHERE id = 1');
        await place.bare('UPDATE entry SET quantity = 5 WHERE id = 3');
        await dataSource.manager.insert(Entry, { id: 4, quantity: 1, folderId: 9 });
        expect(await setAside()).toEqual(
          expect.arrayContaining(['Folder 1 total', 'Folder 2 total', 'Folder 3 path']),
        );

        const mend = 'UPDATE folder SET "parentId" = NULL WHERE id = 2';
        await (who === 'this' ? dataSource.query(mend) : place.bare(mend));
        await dataSource.manager.update(Folder, 9, { note: 'next' });
        expect(await stored(dataSource)).toEqual({ 1: 50, 2: 80, 3: 50, 9: 10 });
        expect(await setAside()).toEqual([]);
        await assertComputed(dataSource);
      },
    );
  });

  describe('a value that its column can’t hold', () => {
    let purses: DataSource;
    beforeEach(async () => {
      place = await database.create();
      purses = await place.open([Purse, Note]);
      await purses.query(`INSERT INTO purse (id, name) VALUES (1, 'a'), (2, 'b'), (3, 'c')`);
      await purses.query('INSERT INTO note VALUES (1, 60, 1)');
    });

    test('rolls back a write through the data source', async () => {
      await expect(purses.query('INSERT INTO note VALUES (2, 40, 1)')).rejects.toThrow(
        /Purse\.worth of row 1.*100\.00 doesn't fit decimal\(4, 2\)/,
      );
      await expect(purses.query(`UPDATE purse SET name = 'A' WHERE id = 2`)).rejects.toThrow(
        /unique/i,
      );
      await assertComputed(purses);
    });

    test('is set aside after another program’s, and no difference is added to it', async () => {
      await place.bare('INSERT INTO note VALUES (2, 40, 1)');
      await place.bare(`UPDATE purse SET name = CASE id WHEN 2 THEN 'A' ELSE 'D' END WHERE id > 1`);
      await purses.query('INSERT INTO note VALUES (3, 1, 3)');
      expect(await setAside(purses)).toEqual(['Purse 1 worth', 'Purse 2 slug']);
      expect((await purses.manager.findOneBy(Purse, { id: 3 })).slug).toBe('d');

      await purses.query('DELETE FROM note WHERE id = 1');
      expect((await purses.manager.findOneBy(Purse, { id: 1 })).worth.toString()).toBe('40');
    });
  });
});
