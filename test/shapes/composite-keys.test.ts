import {
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, TEXT, useEntities } from './fixture';

@Entity()
@Reactive()
class Section {
  @PrimaryColumn('text') book: string;
  @PrimaryColumn('integer') number: number;
  @Column('text') title: string;
  @Column('integer', { default: 1 }) pages: number;
  @Column('integer', { nullable: true }) parentNumber: number | null;
  // The foreign key shares a column with the key, and lists its columns in the other order.
  @ManyToOne(() => Section, (section) => section.parts, { onDelete: 'CASCADE' })
  @JoinColumn([
    { name: 'parentNumber', referencedColumnName: 'number' },
    { name: 'book', referencedColumnName: 'book' },
  ])
  parent: Section | null;
  @OneToMany(() => Section, (section) => section.parent) parts: Section[];
  @ManyToMany(() => Reader, (reader) => reader.read) readers: Reader[];

  @Rollup({ sum: 'parts.length', store: INTEGER }) readonly inParts: number;
  @Computed({ dependsOn: ['pages', 'inParts'], store: INTEGER })
  get length(): number {
    return this.pages + this.inParts;
  }
  @Computed({ dependsOn: ['title', 'parent.heading'], store: TEXT })
  get heading(): string {
    return (this.parent?.heading ?? '') + this.title;
  }
  @Rollup({ count: 'readers' }) readonly readerCount: number;
}

@Entity()
@Reactive()
class Reader {
  @PrimaryColumn('text') first: string;
  @PrimaryColumn('text') last: string;
  @ManyToMany(() => Section, (section) => section.readers) @JoinTable() read: Section[];

  @Rollup({ sum: 'read.length', store: INTEGER }) readonly pages: number;
}

describeEachDatabase('composite keys', (database) => {
  const db = useEntities(database, [Section, Reader]);
  const lengths = () => db.stored(Section, 'length', 'heading');
  const ODD = 'a "b",\\ \n ü';
  beforeEach(() =>
    db.manager.query(`
      INSERT INTO section (book, number, title, "parentNumber") VALUES
        ('${ODD}', 1, 'a', NULL), ('${ODD}', 2, 'b', 1), ('${ODD}', 3, 'c', 2),
        ('1', 1, 'x', NULL), ('1', 2, 'y', 1)`),
  );

  test('rows that share part of a key are kept apart', async () => {
    await db.manager.update(Section, { title: 'c' }, { pages: 10 });
    expect(await lengths()).toEqual({ a: 12, ab: 11, abc: 10, x: 2, xy: 1 });
  });

  test('a change to either column of the foreign key moves the row', async () => {
    await db.manager.query(`UPDATE section SET book = '1' WHERE title = 'c'`);
    expect(await lengths()).toEqual({ a: 2, ab: 1, x: 3, xy: 2, xyc: 1 });
    await db.manager.query(`UPDATE section SET "parentNumber" = NULL WHERE title = 'y'`);
    expect(await lengths()).toEqual({ a: 2, ab: 1, x: 1, y: 2, yc: 1 });
  });

  test('a junction table joins two composite keys', async () => {
    const read = [
      { book: ODD, number: 2 },
      { book: '1', number: 2 },
    ];
    const saved = await db.manager.save(
      Reader,
      [
        { first: 'a,b', last: 'c', read },
        { first: 'a', last: 'b,c', read: [read[0]] },
      ].map((reader) => db.manager.create(Reader, reader)),
    );
    expect(saved.map(({ pages }) => pages)).toEqual([3, 2]);
    await db.manager.delete(Section, { title: 'c' });
    expect(await db.stored(Reader, 'pages', 'first')).toEqual({ 'a,b': 2, a: 1 });
    expect(await db.stored(Section, 'readerCount', 'title')).toEqual({ a: 0, b: 2, x: 0, y: 1 });
  });

  test('a loop is reported with whole keys', async () => {
    await expect(
      db.manager.query(`UPDATE section SET "parentNumber" = 2 WHERE title = 'x'`),
    ).rejects.toThrow(`{ book: '1', number: 2 }`);
  });
});
