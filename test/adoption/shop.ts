import * as orm from 'typeorm';
import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import { Rollup } from 'typeorm-computed';

@Entity()
export class Shelf {
  @PrimaryGeneratedColumn() id: number;
  @OneToMany(() => Book, (book) => book.shelf) books: Book[];
  @Rollup({ count: 'books' }) size: number;
}

@Entity()
export class Book {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { default: '' }) title: string;
  @ManyToOne(() => Shelf, (shelf) => shelf.books) shelf: orm.Relation<Shelf>;
}
