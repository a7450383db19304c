import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Decimal, Reactive, Rollup, decimal } from 'typeorm-computed';

// The databases in this folder were written with these entities, so neither may change.

@Entity()
@Reactive()
export class Budget {
  @PrimaryColumn('integer') id: number;
  @Column('text') name: string;
  @ManyToOne(() => Budget, (budget) => budget.parts) parent: Budget | null;
  @OneToMany(() => Budget, (budget) => budget.parent) parts: Budget[];
  @OneToMany(() => Expense, (expense) => expense.budget) expenses: Expense[];

  @Rollup({ sum: 'expenses.amount', where: { paid: true }, store: decimal(12, 2) })
  readonly own: Decimal;
  @Rollup({ sum: 'parts.total', store: decimal(12, 2) }) readonly below: Decimal;
  @Rollup({ max: 'expenses.units', store: { type: 'integer' } }) readonly most: number | null;

  @Computed({ dependsOn: ['own', 'below'], store: decimal(12, 2), version: 2 })
  get total(): Decimal {
    return this.own.plus(this.below);
  }

  @Computed({ dependsOn: ['name', 'parent.path'], store: { type: 'text' } })
  get path(): string {
    return `${this.parent?.path ?? ''}/${this.name}`;
  }
}

@Entity()
@Reactive()
export class Expense {
  @PrimaryColumn('integer') id: number;
  @Column('integer') units: number;
  @Column('boolean') paid: boolean;
  @ManyToOne(() => Budget, (budget) => budget.expenses) budget: Budget;

  @Computed({ dependsOn: ['units'], store: decimal(12, 2) })
  get amount(): Decimal {
    if (this.units < 0) throw new RangeError('negative');
    return new Decimal('1.10').times(this.units);
  }
}
