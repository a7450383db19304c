import Decimal from 'decimal.js';
import {
  Column,
  type ColumnOptions,
  Entity,
  Index,
  JoinColumn,
  ManyToOne,
  OneToMany,
} from 'typeorm';
import type { Amounts } from '../trial';
import { AccountColumns, type Amount, LineColumns, Note } from './columns';

const DECIMAL: ColumnOptions = {
  type: 'decimal',
  precision: 14,
  scale: 2,
  transformer: {
    to: (value?: Amount) => value?.toFixed(2),
    from: (value: Decimal.Value | null) => (value === null ? null : new Decimal(value)),
  },
};

const GENERATED: ColumnOptions = {
  asExpression: 'quantity * price',
  generatedType: 'STORED',
  insert: false,
  update: false,
};

/** The same tables and indexes as the library's entities have, without the library. */
export function plainEntities(amounts: Amounts, generatesAmount = false) {
  const money: ColumnOptions = amounts === 'decimal' ? DECIMAL : { type: 'integer' };
  const derived = generatesAmount ? GENERATED : { nullable: true };

  @Entity('account')
  class Account extends AccountColumns {
    @ManyToOne(() => Account) @JoinColumn({ name: 'parent_id' }) parent!: Account | null;
    @OneToMany(() => Account, (account) => account.parent) children!: Account[];
    @OneToMany(() => Line, (line) => line.account) lines!: Line[];

    @Column({ ...money, nullable: true }) own!: Amount;
    @Column({ ...money, nullable: true }) below!: Amount;
    @Index() @Column({ ...money, nullable: true }) total!: Amount;
  }

  @Entity('line')
  class Line extends LineColumns {
    @ManyToOne(() => Account) @JoinColumn({ name: 'account_id' }) account!: Account;
    @Column({ ...money, ...(amounts === 'derived' && derived) }) amount!: Amount;
  }

  return [Account, Line, Note];
}
