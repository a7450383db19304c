import type { RunningField } from '../graph/model';
import type { DbValue, Key, Malformed } from './store';

/** A row of a running total. `amount` is null if it adds nothing. */
export type Summand = [key: Key, amount: DbValue, stored: DbValue];

export interface Group {
  readonly rows: Summand[];
  /** An input of one of the rows. None of the totals can be trusted then. */
  malformed?: Malformed;
}

/** A place in a group: that of a row, or one that a row has left. */
export type Place = { readonly row: Key } | { readonly position: Key };

/** Reads the groups of running totals in their order. Only the database knows that order. */
export interface Sequences {
  /** Makes other transactions wait before they compute these groups. */
  lock(field: RunningField, groups: readonly Key[]): Promise<void>;
  /** All the rows of each group that has any. */
  readGroups(field: RunningField, groups: readonly Key[]): Promise<Map<Key, Group>>;
  /** Whether the methods below are right for this group. If not, it must be read whole. */
  isSearchable(field: RunningField, group: Key): Promise<boolean>;
  earliest(field: RunningField, rows: readonly Key[]): Promise<Key>;
  previous(field: RunningField, group: Key, row: Key): Promise<Summand | undefined>;
  /** The rows after a place, or else from the start. */
  next(
    field: RunningField,
    group: Key,
    after: Place | undefined,
    limit: number,
  ): Promise<Summand[]>;
  /**
   * Adds to the total of every row after this one, without journal entries. The database rejects a
   * total that doesn't fit. Absent if the role might be kept from updating some rows.
   */
  shift?(field: RunningField, group: Key, row: Key, units: bigint): Promise<void>;
}

/** @param rows The result of `SequenceQueries.groups`. */
export function byGroup(rows: readonly [Key, ...Summand][]): Map<Key, Group> {
  const groups = new Map<Key, Group>();
  for (const [group, ...summand] of rows) {
    if (!groups.has(group)) groups.set(group, { rows: [] });
    groups.get(group)!.rows.push(summand);
  }
  return groups;
}
