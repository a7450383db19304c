import {
  Check,
  Column,
  type DataSource,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { Computed, Rollup } from 'typeorm-computed';
import type { Options, Place, TestDatabase } from '../support/databases';

export const CEILING = 100_000;

@Entity()
@Check(`total < ${CEILING}`)
export class Account {
  @PrimaryColumn('integer') id: number;
  @Column('integer', { nullable: true }) parentId: number | null;
  @ManyToOne(() => Account, (account) => account.children) parent: Account | null;
  @OneToMany(() => Account, (account) => account.parent) children: Account[];
  @OneToMany(() => Line, (line) => line.account) lines: Line[];

  @Rollup({ sum: 'lines.amount', where: { posted: true }, store: { type: 'integer' } })
  readonly own: number;
  @Rollup({ sum: 'children.total', store: { type: 'integer' } }) readonly below: number;
  @Computed({ dependsOn: ['own', 'below'], store: { type: 'integer' } }) get total(): number {
    return this.own + this.below;
  }
}

@Entity()
export class Line {
  @PrimaryColumn('integer') id: number;
  @Column('text', { default: '' }) memo: string;
  @Column('integer') quantity: number;
  @Column('boolean', { default: true }) posted: boolean;
  @Column('integer') accountId: number;
  @ManyToOne(() => Account, (account) => account.lines) account: Account;

  @Computed({ dependsOn: ['quantity'], store: { type: 'integer' } }) get amount(): number {
    return this.quantity * 10;
  }
}

/** No stored field reads it. */
@Entity()
export class Note {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') memo: string;
}

export const SHOP = [Account, Line, Note];

/** Accounts 1 to 4 are a chain from the root down. The last has lines 1 to 3, and there is one note. */
export async function openShop(database: TestDatabase, options?: Options) {
  const place = await database.create();
  const dataSource = await place.open(SHOP, options);
  await seed(dataSource);
  return { dataSource, place, manager: dataSource.manager };
}

export async function seed(dataSource: DataSource): Promise<void> {
  await dataSource.query(
    `INSERT INTO account (id, "parentId") VALUES (1, NULL), (2, 1), (3, 2), (4, 3)`,
  );
  await dataSource.query(
    `INSERT INTO line (id, quantity, "accountId") VALUES (1, 1, 4), (2, 2, 4), (3, 3, 4)`,
  );
  await dataSource.query(`INSERT INTO note (memo) VALUES ('first')`);
}

/** Every account must have this total, which plain SQL must find too, and no entry may be left. */
export async function expectTotal(place: Pick<Place, 'bare'>, total: number): Promise<void> {
  expect(
    await place.bare(`SELECT array_agg(total) AS stored,
      (SELECT sum(quantity * 10)::int FROM line WHERE posted) AS summed,
      (SELECT count(*)::int FROM typeorm_computed_v2_journal) AS entries FROM account`),
  ).toEqual([{ stored: [total, total, total, total], summed: total, entries: 0 }]);
}
