import {
  Column,
  Entity,
  In,
  IsNull,
  JoinTable,
  ManyToMany,
  ManyToOne,
  MoreThan,
  Not,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { Computed, Rollup } from 'typeorm-computed';
import type { TestDatabase } from '../support/databases';

@Entity()
export class Shelf {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Book, (book) => book.shelf) books: Book[];

  @Rollup({ count: 'books' }) readonly size: number;
  @Rollup({ count: 'books', where: { lent: true } }) readonly lent: number;
  @Rollup({ count: 'books', where: { sheets: MoreThan(100) } }) readonly thick: number;
  @Rollup({
    count: 'books',
    where: [{ language: IsNull() }, { language: Not(In(['en', 'de'])), lent: false }],
  })
  readonly rare: number;
  @Rollup({ countDistinct: 'books.language', store: { type: 'integer' } })
  readonly languages: number;
  @Rollup({ count: 'books.authors' }) readonly credits: number;

  @Computed({ dependsOn: ['id', 'books.pages', 'books.lent'], store: { type: 'integer' } })
  get pagesAtHand(): number {
    return this.books.reduce((sum, { pages, lent }) => sum + (lent ? 0 : pages), 0);
  }
}

@Entity()
export class Book {
  @PrimaryColumn('integer') id: number;
  @Column('integer') pages: number;
  @Column('boolean') lent: boolean;
  @Column('text', { nullable: true }) language: string | null;
  @ManyToOne(() => Shelf, (shelf) => shelf.books) shelf: Shelf;
  @ManyToMany(() => Author) @JoinTable({ name: 'credit' }) authors: Author[];

  @Rollup({ count: 'authors' }) readonly authorCount: number;

  @Computed({ dependsOn: ['pages'], store: { type: 'integer' } })
  get sheets(): number {
    return this.pages / 2;
  }
}

@Entity()
export class Author {
  @PrimaryColumn('integer') id: number;
}

export const LIBRARY = [Shelf, Book, Author];

/** Shelf 1 has five books. Author 7 wrote books 1 and 2, and author 8 helped with book 1. */
export async function openLibrary(database: TestDatabase) {
  const place = await database.create();
  const dataSource = await place.open(LIBRARY);
  await dataSource.query('INSERT INTO shelf (id) VALUES (1)');
  await dataSource.query('INSERT INTO author (id) VALUES (7), (8)');
  await dataSource.query(`INSERT INTO book (id, pages, lent, language, "shelfId") VALUES
    (1, 100, false, NULL, 1), (2, 200, true, 'en', 1), (3, 300, false, 'en', 1),
    (4, 400, true, 'en', 1), (5, 50, false, 'fr', 1)`);
  await dataSource.query('INSERT INTO credit ("bookId", "authorId") VALUES (1, 7), (1, 8), (2, 7)');
  return { place, dataSource };
}
