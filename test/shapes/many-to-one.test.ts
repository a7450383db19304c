import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, TEXT, useEntities } from './fixture';

@Entity()
@Reactive()
class Shelf {
  @PrimaryColumn('integer') id: number;
  @Column('text') room: string;
  @OneToMany(() => Book, (book) => book.shelf) books: Book[];
  @OneToMany(() => Box, (box) => box.shelf, { lazy: true }) boxes: Promise<Box[]>;

  @Rollup({ sum: 'books.pages', store: INTEGER }) readonly pages: number;
  @Rollup({ count: 'boxes' }) readonly boxCount: number;
  @Computed({ dependsOn: ['books.pages'], store: TEXT })
  get listing(): string {
    return this.books.map(({ pages }) => pages).join();
  }
}

/** Has an inverse side, and no id column. */
@Entity()
class Book {
  @PrimaryColumn('integer') id: number;
  @Column('integer') pages: number;
  @ManyToOne(() => Shelf, (shelf) => shelf.books, { onDelete: 'SET NULL' }) shelf: Shelf | null;
}

/** Has an id column, a lazy inverse side, and no foreign key constraint. */
@Entity()
@Reactive()
class Box {
  @PrimaryColumn('integer') id: number;
  @Column('integer', { nullable: true }) shelfId: number | null;
  @ManyToOne(() => Shelf, (shelf) => shelf.boxes, { createForeignKeyConstraints: false })
  shelf: Shelf | null;

  @Computed({ dependsOn: ['shelfId', 'shelf.room'], store: TEXT })
  get place(): string {
    return `${this.shelfId} in ${this.shelf?.room ?? 'no room'}`;
  }
}

/** Has neither. */
@Entity()
@Reactive()
class Lamp {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Shelf, { onDelete: 'SET NULL' }) shelf: Shelf | null;

  @Computed({ dependsOn: ['shelf.room', 'shelf.pages'], store: TEXT })
  get lights(): string | null {
    return this.shelf && `${this.shelf.pages} pages in ${this.shelf.room}`;
  }
}

describeEachDatabase('many-to-one', (database) => {
  const db = useEntities(database, [Shelf, Book, Box, Lamp]);
  beforeEach(async () => {
    await db.manager.insert(Shelf, [
      { id: 1, room: 'hall' },
      { id: 2, room: 'den' },
    ]);
    await db.manager.insert(Book, [
      { id: 10, pages: 100, shelf: { id: 1 } },
      { id: 9, pages: 20, shelf: { id: 1 } },
    ]);
  });

  test('without an id column, a move changes both parents', async () => {
    await db.manager.save(Book, { id: 9, shelf: { id: 2 } });
    expect(await db.stored(Shelf, 'pages')).toEqual({ 1: 100, 2: 20 });
    await db.relation(Book, 'shelf', 10).set(null);
    expect(await db.stored(Shelf, 'pages')).toEqual({ 1: 0, 2: 20 });
  });

  test('a getter sees its children in the order of their keys', async () => {
    expect(await db.stored(Shelf, 'listing')).toEqual({ 1: '20,100', 2: '' });
    await db.manager.update(Book, 9, { id: 11 });
    expect(await db.stored(Shelf, 'listing')).toEqual({ 1: '100,20', 2: '' });
  });

  test('with an id column, either the column or the relation moves the row', async () => {
    await db.manager.insert(Box, [{ id: 1, shelfId: 1 }, { id: 2, shelfId: 1 }, { id: 3 }]);
    await db.manager.update(Box, 1, { shelfId: 2 });
    await db.manager.save(Box, { id: 3, shelf: { id: 2 } });
    expect(await db.stored(Shelf, 'boxCount')).toEqual({ 1: 1, 2: 2 });
    expect(await db.stored(Box, 'place')).toEqual({ 1: '2 in den', 2: '1 in hall', 3: '2 in den' });
  });

  test('without a constraint, the parent may come after its children and go before them', async () => {
    await db.manager.insert(Box, { id: 1, shelfId: 3 });
    expect(await db.stored(Box, 'place')).toEqual({ 1: '3 in no room' });
    await db.manager.insert(Shelf, { id: 3, room: 'loft' });
    expect(await db.stored(Box, 'place')).toEqual({ 1: '3 in loft' });
    expect(await db.stored(Shelf, 'boxCount')).toEqual({ 1: 0, 2: 0, 3: 1 });
    await db.manager.delete(Shelf, 3);
    expect(await db.stored(Box, 'place')).toEqual({ 1: '3 in no room' });
  });

  test('without an inverse side, the rows that point at a parent are still found', async () => {
    await db.manager.insert(
      Lamp,
      [1, 2].map((id) => ({ id, shelf: { id } })),
    );
    await db.manager.update(Shelf, 1, { room: 'attic' });
    await db.manager.update(Book, 9, { pages: 21 });
    await db.manager.delete(Shelf, 2);
    expect(await db.stored(Lamp, 'lights')).toEqual({ 1: '121 pages in attic', 2: null });
  });
});
