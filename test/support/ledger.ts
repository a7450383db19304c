import { Max } from 'class-validator';
import {
  Column,
  type DataSource,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import type { Options, Place, TestDatabase } from './databases';

/** Every run of a stored getter, as `'total 2'`. Tests empty it and look again. */
export const getterCalls: string[] = [];

/** An entry with this quantity makes its getter throw. */
export const UNLUCKY = 13;
export const LIMIT = 1_000_000;

@Entity()
@Reactive()
export class Folder {
  @PrimaryColumn('integer') id: number;
  @Column('text', { default: 'f' }) name: string;
  @Column('text', { nullable: true }) note: string | null;
  @Column('integer', { nullable: true }) parentId: number | null;
  @ManyToOne(() => Folder, (folder) => folder.children, {
    onDelete: 'CASCADE',
    onUpdate: 'CASCADE',
  })
  parent: Folder | null;
  @OneToMany(() => Folder, (folder) => folder.parent, { cascade: true }) children: Folder[];
  @OneToMany(() => Entry, (entry) => entry.folder, { cascade: true }) entries: Entry[];

  @Max(LIMIT)
  @Computed({ dependsOn: ['id', 'own', 'below'], store: { type: 'integer' } })
  get total(): number {
    getterCalls.push(`total ${this.id}`);
    return this.own + this.below;
  }
  @Rollup({ sum: 'children.total', store: { type: 'integer' } }) readonly below: number;
  @Rollup({ sum: 'entries.amount', where: { posted: true }, store: { type: 'integer' } })
  readonly own: number;
  @Rollup({ max: 'entries.amount', store: { type: 'integer' } }) readonly largest: number | null;
  @Rollup({ count: 'entries' }) readonly size: number;

  @Computed({ dependsOn: ['name', 'parent.path'], store: { type: 'text' } })
  get path(): string {
    return this.parent ? `${this.parent.path}/${this.name}` : this.name;
  }
}

@Entity()
@Reactive()
export class Entry {
  @PrimaryColumn('integer') id: number;
  @Column('integer') quantity: number;
  @Column('integer', { default: 10 }) price: number;
  @Column('boolean', { default: true }) posted: boolean;
  @Column('text', { nullable: true, unique: true }) code: string | null;
  @DeleteDateColumn() deletedAt: Date | null;
  @Column('integer', { nullable: true }) folderId: number | null;
  @ManyToOne(() => Folder, (folder) => folder.entries, { onDelete: 'CASCADE', onUpdate: 'CASCADE' })
  folder: Folder | null;

  @Computed({ dependsOn: ['id', 'quantity', 'price'], store: { type: 'integer' } })
  get amount(): number {
    getterCalls.push(`amount ${this.id}`);
    if (this.quantity === UNLUCKY) throw new RangeError('unlucky');
    return this.quantity * this.price;
  }
}

export const LEDGER = [Folder, Entry];

/**
 * Folder 1 holds folders 2 and 3, and folder 9 stands alone. Entries 1 and 2 (worth 10 and 20) are
 * in folder 2, and entry 3 (worth 40) is in folder 3.
 */
export async function openLedger(
  database: TestDatabase,
  options?: Options,
): Promise<{ dataSource: DataSource; place: Place }> {
  const place = await database.create();
  const dataSource = await place.open(LEDGER, options);
  await dataSource.query(
    `INSERT INTO folder (id, name, "parentId") VALUES (1, 'a', NULL), (2, 'b', 1), (3, 'c', 1), (9, 'z', NULL)`,
  );
  await dataSource.query(
    `INSERT INTO entry (id, quantity, "folderId") VALUES (1, 1, 2), (2, 2, 2), (3, 4, 3)`,
  );
  getterCalls.length = 0;
  return { dataSource, place };
}

export const SEEDED = { 1: 70, 2: 30, 3: 40, 9: 0 };

type Queryable = { query(sql: string): Promise<Record<string, unknown>[]> };

/** One stored column of every folder, by id. */
export async function stored(source: Queryable, column = 'total') {
  const rows = await source.query(`SELECT id, ${column} AS value FROM folder`);
  return Object.fromEntries(rows.map(({ id, value }) => [id, value]));
}

/** What the totals must be, from the raw inputs alone. */
export async function totalsBySql(source: Queryable) {
  const rows = await source.query(`
    WITH RECURSIVE within (top, member) AS (
      SELECT id, id FROM folder
      UNION ALL SELECT top, folder.id FROM within JOIN folder ON "parentId" = member)
    SELECT top, coalesce(sum(quantity * price), 0) AS value FROM within
    LEFT JOIN entry ON "folderId" = member AND posted AND "deletedAt" IS NULL GROUP BY top`);
  return Object.fromEntries(rows.map(({ top, value }) => [top, Number(value)]));
}

/** A promise that the test resolves. */
export function gate() {
  let open: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}
