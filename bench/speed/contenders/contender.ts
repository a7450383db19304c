import type { DataSource, DataSourceOptions, EntityManager } from 'typeorm';
import type { Amount } from '../model/columns';
import type { Amounts } from '../trial';

/** One way to have totals. It offers only the work that it can do. */
export interface Contender {
  /** Whether the stored totals have to be right when its work is done. */
  readonly keepsTotals?: boolean;
  /** Whether it leaves quantity × price to a generated column. */
  readonly generatesAmount?: boolean;
  dataSource?(options: DataSourceOptions, amounts: Amounts): DataSource;
  /** Adds its triggers to the seeded tables. */
  install?(options: DataSourceOptions, amounts: Amounts): Promise<void>;
  /** Runs an UPDATE of all lines and then mends the totals, if nothing would do that unasked. */
  updateAll?(
    dataSource: DataSource,
    update: (manager: EntityManager) => Promise<unknown>,
  ): Promise<unknown>;
  largestAccounts?(
    dataSource: DataSource,
    amounts: Amounts,
    count: number,
  ): Promise<{ total: Amount | string }[]>;
  /** Resolves to the ids of the rows with a wrong value. */
  verify?(dataSource: DataSource, amounts: Amounts): Promise<unknown[]>;
  rebuild?(dataSource: DataSource, amounts: Amounts): Promise<unknown>;
  /** An object in memory whose `amount` is a cached quantity × price. */
  createItem?(): Item;
}

export interface Item {
  quantity: number;
  price: number;
  readonly amount: number;
}
