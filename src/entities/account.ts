import { IsIn, Length } from 'class-validator';
import {
  Column,
  Entity,
  Index,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';
import { Computed, Decimal, Reactive, Rollup, decimal } from 'typeorm-computed';
import { CostLine } from './cost-line';

const KINDS = ['contract', 'project', 'cost-control'] as const;

/** Contracts hold projects, which hold cost-control accounts, to any depth. */
@Entity()
@Reactive()
export class Account {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('text')
  @IsIn(KINDS)
  kind!: (typeof KINDS)[number];

  @Column('text')
  @Length(1, 80)
  name!: string;

  @Column({ ...decimal(14, 2), default: 0 })
  allowedCost!: Decimal;

  @ManyToOne(() => Account, (account) => account.children, { onDelete: 'CASCADE' })
  parent!: Relation<Account> | null;

  @OneToMany(() => Account, (account) => account.parent, { cascade: ['insert'] })
  children!: Relation<Account>[];

  @OneToMany(() => CostLine, (line) => line.account, { cascade: ['insert'] })
  lines!: Relation<CostLine>[];

  @Rollup({ sum: 'lines.amount', where: { posted: true }, store: decimal(14, 2) })
  readonly postedCost!: Decimal;

  @Rollup({ sum: 'children.result', store: decimal(14, 2) })
  readonly childrenResult!: Decimal;

  /** Flows up the tree: a child's `result` feeds its parent's `childrenResult`. */
  @Index()
  @Computed({
    dependsOn: ['kind', 'allowedCost', 'postedCost', 'childrenResult'],
    store: decimal(14, 2),
  })
  get result(): Decimal {
    if (this.kind !== 'cost-control') return this.childrenResult;
    return this.allowedCost.minus(this.postedCost).plus(this.childrenResult);
  }

  /** Flows down the tree: renaming or moving an account rewrites the paths below it. */
  @Computed({ dependsOn: ['name', 'parent.path'], store: { type: 'text' } })
  get path(): string {
    return this.parent ? `${this.parent.path} / ${this.name}` : this.name;
  }

  /** Not a column: cached in memory until `result` changes. */
  @Computed()
  get overBudget(): boolean {
    return this.result.lessThan(0);
  }
}
