import { Column, Entity, Index, ManyToOne, PrimaryGeneratedColumn, type Relation } from 'typeorm';
import { Computed, Decimal, Reactive, Running, decimal } from 'typeorm-computed';
import { Account } from './account';

/** An instalment that the client owes on a contract. */
@Entity()
@Reactive()
export class Payment {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column(decimal(14, 2))
  amount!: Decimal;

  @Column({ type: Date })
  dueAt!: Date;

  @Column('boolean', { default: false })
  paid!: boolean;

  @ManyToOne(() => Account, { nullable: false, onDelete: 'CASCADE' })
  account!: Relation<Account>;

  /** What is still owed on this instalment and on the contract's earlier ones. */
  @Running({
    sum: 'amount',
    per: 'account',
    order: { dueAt: 'ASC' },
    where: { paid: false },
    store: decimal(14, 2),
  })
  readonly balance!: Decimal;

  /** Follows the clock: the row is computed again when `dueAt` comes, and no other row is. */
  @Index()
  @Computed({
    dependsOn: ['dueAt', 'paid'],
    changesAt: (payment: Payment) => (payment.paid ? null : payment.dueAt),
    store: { type: 'boolean' },
  })
  get overdue(): boolean {
    return !this.paid && Date.now() >= this.dueAt.getTime();
  }
}
