import type Decimal from 'decimal.js';
import { Column, Entity, Index, PrimaryGeneratedColumn } from 'typeorm';

export type Amount = number | Decimal;

export function plus(left: Amount, right: Amount): Amount {
  return typeof left === 'number' ? left + (right as number) : left.plus(right);
}

export abstract class AccountColumns {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') name!: string;
  @Index() @Column('integer', { name: 'parent_id', nullable: true }) parentId!: number | null;
}

export abstract class LineColumns {
  @PrimaryGeneratedColumn() id!: number;
  /** Nothing depends on it. */
  @Column('text') memo!: string;
  @Column('integer') quantity!: number;
  @Column('integer') price!: number;
  @Index() @Column('integer', { name: 'account_id' }) accountId!: number;
}

/** Nothing depends on it. */
@Entity('note')
export class Note {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') memo!: string;
}

export type AccountRow = AccountColumns & { total: Amount };
export type LineRow = LineColumns & { amount: Amount };
