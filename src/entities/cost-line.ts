import { IsInt, Length, Min } from 'class-validator';
import { Column, Entity, ManyToOne, PrimaryGeneratedColumn, type Relation } from 'typeorm';
import { Computed, Decimal, Reactive, decimal } from 'typeorm-computed';
import { Account } from './account';

/** A cost booked on a cost-control account. It counts once it is posted. */
@Entity()
@Reactive()
export class CostLine {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('text')
  @Length(1, 200)
  description!: string;

  @Column('integer')
  @IsInt()
  @Min(1)
  quantity!: number;

  @Column(decimal(12, 2))
  unitPrice!: Decimal;

  @Column('boolean', { default: false })
  posted!: boolean;

  @ManyToOne(() => Account, (account) => account.lines, { nullable: false, onDelete: 'CASCADE' })
  account!: Relation<Account>;

  @Computed({ dependsOn: ['quantity', 'unitPrice'], store: decimal(14, 2) })
  get amount(): Decimal {
    return this.unitPrice.times(this.quantity);
  }

  /** Writable: the rules check the value, the setter writes the input, and `amount` follows. */
  @Computed()
  @IsInt()
  @Min(0)
  get unitPriceInCents(): number {
    return this.unitPrice.times(100).toNumber();
  }

  set unitPriceInCents(cents: number) {
    this.unitPrice = new Decimal(cents).dividedBy(100);
  }
}
