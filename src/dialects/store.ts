import { ComputeError } from '../errors';
import type { Column, Link, RollupField, Table } from '../graph/model';

/** The value of a link as text: equal for rows that the database would join. */
export type Key = string;

/** The value of a column, in the form in which its dialect loads it. */
export type DbValue = unknown;

/** A row, laid out as `Table.slots` says. */
export type Values = DbValue[];

export type Lock = 'none' | 'share' | 'update';

/** New values for the computed columns of one row. */
export interface Patch {
  readonly key: Key;
  readonly values: Values;
  readonly changed: readonly Column[];
}

/** A value that is not of its column's type, as the text '1,234.50' in a column of numbers. */
export interface Malformed {
  readonly table: Table;
  /** The row that holds it. */
  readonly values: Values;
  readonly column: Column;
  readonly dbValue: DbValue;
}

/**
 * For `avg`, `value` is the sum and `count` the divisor. Sums come as exact decimal text. Where one
 * of the rows is malformed, there is no value.
 */
export type Aggregated = [owner: Key, value: DbValue, count?: DbValue, malformed?: Malformed];

/** One of the application's triggers has changed or skipped a value that the engine wrote. */
export class AlteredWrite extends ComputeError {
  constructor({ name }: Table, columns: readonly Column[]) {
    super(
      `A trigger on "${name}" changed or skipped the write of ` +
        `${columns.map(({ writers }) => writers[0].label).join(', ')}, which would leave a wrong ` +
        `value. Make the trigger leave stored computed columns as they are given.`,
    );
  }
}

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
  /** Among these rows, or else all. Only where a column can hold a value of another type. */
  findMalformed?(table: Table, column: Column, keys?: readonly Key[]): Promise<Malformed[]>;
  /** What a column would hold once these patches were written. For `ValueCodec.isRewritten`. */
  storedForms?(table: Table, column: Column, patches: readonly Patch[]): Promise<[Key, DbValue][]>;
  /** Writes without journalling the computed columns: the engine already knows what follows. */
  update(table: Table, patches: readonly Patch[]): Promise<void>;
}
