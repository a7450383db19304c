import type { FieldOfRow } from '../writes/changes';

/** What is wrong with a stored value. A value that is known to be right has none of these. */
export interface Marks {
  /** The value differs from what its inputs give, is set aside, or reads a value that is stale. */
  readonly stale?: true;
  /** What its inputs give as they are stored, if that differs. They may be stale themselves. */
  readonly expected?: unknown;
  /** Why it can't be computed now: a getter that throws, a malformed input or a loop in the data. */
  readonly error?: string;
  /** The error with which it was set aside. */
  readonly setAside?: string;
  /**
   * Nothing stale was found, but the check is incomplete here or below:
   * - `limit`: there are more stored values than one explanation checks.
   * - `row-level-security`: a value differs from the inputs that the role sees, but it may have others.
   */
  readonly unchecked?: 'limit' | 'row-level-security';
}

/** A stored value and the values behind it. */
export interface Explanation extends FieldOfRow, Marks {
  readonly value: unknown;
  /** How it is computed, as `sum of lines.amount`. Absent for a plain column. */
  readonly formula?: string;
  /** Its filter, as `posted = true`. Absent for `sum`, `avg`, `min` and `max`. */
  readonly where?: string;
  /** This input is a row that is counted, or that decides a `some` or an `every`. `field` and `value` are its first key column's. */
  readonly isRow?: true;
  /** The rows through which a `count` over several relations reaches this one. */
  readonly via?: readonly Pick<FieldOfRow, 'entity' | 'id'>[];
  readonly inputs: readonly Explanation[];
  /**
   * How many more inputs it has, beyond the limits or shown elsewhere in the tree. A related row
   * counts once, however many of its columns are read.
   */
  readonly omitted: number;
  /** How many of the `omitted` are whole rows: counted ones, or ones of which several columns are read. */
  readonly omittedRows?: number;
}
