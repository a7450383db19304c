import {
  Column,
  type ColumnOptions,
  Entity,
  Index,
  JoinColumn,
  ManyToOne,
  OneToMany,
} from 'typeorm';
import { Computed, Reactive, Rollup, decimal } from 'typeorm-computed';
import type { Amounts } from '../trial';
import { AccountColumns, type Amount, LineColumns, type LineRow, Note, plus } from './columns';

export function computedEntities(amounts: Amounts, { reactive = true } = {}) {
  const MaybeReactive = reactive ? Reactive() : <Class>(target: Class) => target;
  const money: ColumnOptions = amounts === 'decimal' ? decimal(14, 2) : { type: 'integer' };

  @Entity('account')
  @MaybeReactive
  class Account extends AccountColumns {
    @ManyToOne(() => Account) @JoinColumn({ name: 'parent_id' }) parent!: Account | null;
    @OneToMany(() => Account, (account) => account.parent) children!: Account[];
    @OneToMany('line', 'account') lines!: LineRow[];

    @Rollup({ sum: 'lines.amount', store: money }) readonly own!: Amount;
    @Rollup({ sum: 'children.total', store: money }) readonly below!: Amount;

    @Index()
    @Computed({ dependsOn: ['own', 'below'], store: money })
    get total(): Amount {
      return plus(this.own, this.below);
    }
  }

  abstract class BookedLine extends LineColumns {
    @ManyToOne(() => Account) @JoinColumn({ name: 'account_id' }) account!: Account;
  }

  @Entity('line')
  @MaybeReactive
  class Line extends BookedLine {
    @Column(money) amount!: Amount;
  }

  @Entity('line')
  @MaybeReactive
  class DerivedLine extends BookedLine {
    @Computed({ dependsOn: ['quantity', 'price'], store: money })
    get amount(): number {
      return this.quantity * this.price;
    }
  }

  return [Account, amounts === 'derived' ? DerivedLine : Line, Note];
}
