import {
  Column,
  DataSource,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';
import { Computed, type Decimal, Reactive, Rollup, decimal, withComputed } from 'typeorm-computed';
import type { PostgresOptions } from '../../support/postgres';

export type Release = 'old' | 'new';

export const TAX_FACTOR = '1.19';

export function connect(release: Release, options: PostgresOptions): Promise<DataSource> {
  const dataSource = new DataSource({ ...options, entities: entitiesOf(release) });
  return withComputed(dataSource, { backfill: 'background' }).initialize();
}

/**
 * The reference application's tree of totals. The new release adds tax to each line's amount, which
 * changes every total above it, and adds a rollup that needs a new index on the lines.
 */
function entitiesOf(release: Release): (new () => object)[] {
  const isNew = release === 'new';
  const addedInNew = <Decorator>(decorator: Decorator): Decorator | (() => void) =>
    isNew ? decorator : () => undefined;

  @Entity()
  @Reactive()
  class Account {
    @PrimaryGeneratedColumn() id!: number;
    @Column('text') kind!: string;
    @Column('text') name!: string;
    @Column({ ...decimal(14, 2), default: 0 }) allowedCost!: Decimal;
    @ManyToOne(() => Account, (account) => account.children, { onDelete: 'CASCADE' })
    parent!: Relation<Account> | null;
    @OneToMany(() => Account, (account) => account.parent) children!: Relation<Account>[];
    @OneToMany(() => CostLine, (line) => line.account) lines!: Relation<CostLine>[];

    @Rollup({ sum: 'lines.amount', where: { posted: true }, store: decimal(14, 2) })
    readonly postedCost!: Decimal;

    @Rollup({ sum: 'children.result', store: decimal(14, 2) })
    readonly childrenResult!: Decimal;

    @Computed({ dependsOn: ['allowedCost', 'postedCost', 'childrenResult'], store: decimal(14, 2) })
    get result(): Decimal {
      return this.allowedCost.minus(this.postedCost).plus(this.childrenResult);
    }

    @addedInNew(Rollup({ max: 'lines.amount', store: decimal(14, 2) }))
    readonly largestLine!: Decimal | null;
  }

  @Entity()
  @Reactive()
  class CostLine {
    @PrimaryGeneratedColumn() id!: number;
    @Column('text') description!: string;
    @Column('integer') quantity!: number;
    @Column(decimal(12, 2)) unitPrice!: Decimal;
    @Column('boolean', { default: false }) posted!: boolean;
    @ManyToOne(() => Account, (account) => account.lines, { nullable: false, onDelete: 'CASCADE' })
    account!: Relation<Account>;

    @Computed({
      dependsOn: ['quantity', 'unitPrice'],
      version: isNew ? 2 : 1,
      store: decimal(14, 2),
    })
    get amount(): Decimal {
      const net = this.unitPrice.times(this.quantity);
      return isNew ? net.times(TAX_FACTOR).toDecimalPlaces(2) : net;
    }
  }

  return [Account, CostLine];
}
