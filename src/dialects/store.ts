import type { RollupField } from '../graph/model';
import type { Column, Link, Table } from '../graph/table';

/** The value of a link as text: equal for rows that the database would join. */
export type Key = string;

/** The value of a column, before TypeORM's conversions and transformers. */
export type Cell = unknown;

/** A row, laid out as `Table.slots` says. */
export type Values = Cell[];

export type Lock = 'none' | 'share' | 'update';

/** New values for the computed columns of one row. */
export interface Patch {
  readonly key: Key;
  readonly values: Values;
  readonly changed: readonly Column[];
}

/** For `avg`, `value` is the sum and `count` the divisor. Sums come as exact decimal text. */
export type Aggregated = [owner: Key, value: Cell, count?: Cell];

/** The rows of the tables that fields are kept in and read from. */
export interface Store {
  /** How many rows the engine holds and writes at a time, where the data leaves it a choice. */
  readonly batchSize: number;
  /** In key order. May return other rows of the table besides, locked alike. */
  find(link: Link, keys: readonly Key[], lock: Lock): Promise<Values[]>;
  /** The keys of all rows under these in a tree. Only where a query a level would be slow. */
  descendants?(table: Table, keys: readonly Key[]): Promise<Key[]>;
  /** The next rows in key order. */
  scan(table: Table, after: Key | undefined, limit: number): Promise<Values[]>;
  count(table: Table): Promise<number>;
  /** @param unwritten Aggregated rows to take as if these patches had been written. */
  aggregate(
    field: RollupField,
    owners: readonly Key[],
    unwritten?: readonly Patch[],
  ): Promise<Aggregated[]>;
  /** Writes without journalling: the engine already knows what follows. */
  update(table: Table, patches: readonly Patch[]): Promise<void>;
}
