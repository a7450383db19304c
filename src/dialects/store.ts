import { ComputeError } from '../errors';
import type { Column, Link, RollupField, Table, Through } from '../graph/model';

/** The value of a link as text: equal for rows that the database would join. */
export type Key = string;

/** The value of a column, in the form in which its dialect loads it. */
export type DbValue = unknown;

/** A row, laid out as `Table.slots` says. */
export type Values = DbValue[];

export type Lock = 'none' | 'share' | 'update';

/** Consecutive rows of a table, in key order. An absent bound is that end of the table. */
export interface KeyRange {
  readonly after?: Key;
  readonly through?: Key;
}

/** New values for the computed columns of one row. */
export interface Patch {
  readonly key: Key;
  readonly values: Values;
  readonly changed: readonly Column[];
}

/** A value that is not of its column's type, such as the text '1,234.50' in a column of numbers. */
export interface Malformed {
  readonly table: Table;
  /** The row that holds it. */
  readonly values: Values;
  readonly column: Column;
  readonly dbValue: DbValue;
  /** What it should be, if that is stricter than the column's type. */
  readonly expected?: string;
}

/** What a rollup's aggregate has selected for one owner. Totals come as exact decimal text. */
export interface Aggregated {
  readonly owner: Key;
  readonly results: readonly DbValue[];
  /** The owner has so many rows that its totals are worth a note. */
  readonly isLarge?: boolean;
  /** An input of one of the rows. There are no results then. */
  readonly malformed?: Malformed;
}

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
  /** How many rows the engine loads and writes at a time, unless recursion makes it hold more. */
  readonly batchSize: number;
  /**
   * Finds the rows whose `link` is among `keys`, in primary key order. It may also return other
   * rows of the table, which are then locked in the same way.
   */
  find(link: Link, keys: readonly Key[], lock: Lock): Promise<Values[]>;
  /**
   * Finds the keys of all descendants of these rows in a tree. A store has this only if one query
   * for each level would be slow.
   */
  descendants?(table: Table, keys: readonly Key[]): Promise<Key[]>;
  /** The next rows in key order. */
  scan(table: Table, after: Key | undefined, limit: number): Promise<Values[]>;
  count(table: Table, range?: KeyRange): Promise<number>;
  /** The first keys of a range, in order, without locks. */
  keysIn(table: Table, range: KeyRange, limit: number, offset?: number): Promise<Key[]>;
  /** Those of `keys` that come after `last`. Only the database knows their order. */
  keysPast(table: Table, keys: readonly Key[], last: Key): Promise<Key[]>;
  /** @param unwritten Aggregated rows to take as if these patches had been written. */
  aggregate(
    field: RollupField,
    owners: readonly Key[],
    unwritten?: readonly Patch[],
  ): Promise<Aggregated[]>;
  /**
   * A rollup's totals over the aggregated rows at each of these keys of its last join. This and the
   * next two resolve to undefined where only `aggregate` can give a trustworthy answer.
   */
  subtotals(field: RollupField, keys: readonly Key[]): Promise<Aggregated[] | undefined>;
  /** How many of an owner's rows have this value. It stops counting beyond `MOST_TERMS`. */
  occurrences(field: RollupField, owner: Key, value: string): Promise<number | undefined>;
  /** Whether a row with this foreign key would pass a part of a filter. */
  passes(through: Through, key: Key | null): Promise<boolean | undefined>;
  /** The keys of an owner's first rows, in the order in which they decide a rollup that has one. */
  rank(field: RollupField, owner: Key, limit: number): Promise<Key[]>;
  /**
   * The owners that a rollup's rows name, but that don't exist. Each has only its key and the key's columns.
   *
   * @param among The keys to look at, or else the most owners to return.
   */
  missingOwners(field: RollupField, among?: readonly Key[] | number): Promise<Values[]>;
  /** Inserts those owners, unless another transaction has meanwhile. This makes journal entries. */
  insertOwners(field: RollupField, keys: readonly Key[]): Promise<void>;
  /**
   * Finds the malformed values of a column, in the rows at `keys` or else in all rows. A store has
   * this only if its database lets a column hold a value of another type.
   */
  findMalformed?(table: Table, column: Column, keys?: readonly Key[]): Promise<Malformed[]>;
  /** What a column would hold once these patches were written. For `ValueCodec.isRewritten`. */
  storedForms?(table: Table, column: Column, patches: readonly Patch[]): Promise<[Key, DbValue][]>;
  /**
   * Writes computed columns without journal entries, since the engine knows what depends on them.
   *
   * @param mayHold The write may wait for the channel's next round trip, which then gets its error.
   */
  update(table: Table, patches: readonly Patch[], mayHold?: boolean): Promise<void>;
}
