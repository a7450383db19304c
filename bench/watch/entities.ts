import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Rollup } from 'typeorm-computed';

@Entity('account')
class Account {
  @PrimaryColumn('integer') id!: number;
  @OneToMany('line', 'account') lines!: { amount: number }[];
  @Rollup({ sum: 'lines.amount', store: { type: 'integer' } }) readonly total!: number;
}

@Entity('line')
class Line {
  @PrimaryColumn('integer') id!: number;
  @Column('integer') amount!: number;
  @ManyToOne(() => Account) account!: Account;
}

export const ENTITIES = [Account, Line];

/** Each writer has a line and an account to itself, so none waits for another's row. */
export const SEED = [
  'INSERT INTO account (id) SELECT generate_series(1, 8)',
  'INSERT INTO line (id, amount, "accountId") SELECT id, 0, id FROM account',
];

export function editSql(line: number): string {
  return `UPDATE line SET amount = amount + 1 WHERE id = ${line}`;
}
