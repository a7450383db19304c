import type { RollupField, SortKey } from '../model';
import type { Refuse } from '../property-path';

/** A number to which each row adds: its value for `sum`, and 1 for `count`. NULL values add nothing. */
export type Total = 'sum' | 'count';

/** The rows that decide a value, if the others can be ignored. */
export interface Ranking {
  readonly order: readonly SortKey[];
  readonly limit: number;
  /** A row whose value is NULL doesn't count. */
  readonly skipsNulls: boolean;
}

/** The pieces of SQL from which an aggregate builds its query over one owner's rows. */
export interface RowsSql {
  /** A row's value, as the argument of an aggregate function. */
  readonly value: string;
  /** The same, in a form in which equal values are equal. */
  readonly distinctValue: string;
  /** A subquery for an aggregate expression, such as `max(…)`. */
  over(expression: string): string;
  /** The same, but it needn't read more than the ranking's rows. */
  overFirst(expression: string): string;
  /** A subquery for an exact total, as text. */
  total(total: Total): string;
  /** Selects an expression of the value's type without losing precision. */
  lossless(expression: string): string;
  /** A query for the values in order, within the field's `limit` and `distinct`. */
  values(order: readonly SortKey[], options: { skipsNulls: boolean; limit?: number }): string;
  /** Makes a JSON array of texts from such a query. */
  list(query: string): string;
}

/** Makes the value of the field's column from what was selected. */
export interface ValueMaker<Value> {
  readonly none: Value;
  number(value: unknown): Value;
  mean(sum: unknown, count: unknown): Value;
  boolean(value: boolean): Value;
  /** From one of the rows' own values. */
  operand(value: unknown): Value;
  /** From the result of `RowsSql.list`. */
  list(json: unknown): Value;
}

/** All that the library knows of one aggregate, besides its options in `fields/aggregate-options.ts`. */
export interface Aggregate {
  /** Refuses an operand or a column whose type doesn't suit it. */
  checkTypes(field: RollupField, path: string, refuse: Refuse): void;
  /** It looks at the rows that don't match its `where`, including those where a NULL leaves that unknown. */
  readonly countsFailures?: boolean;
  /** The order of the rows, if it has one without being given one. */
  defaultOrder?(field: RollupField): SortKey[];
  /** What to select for one owner. */
  select(rows: RowsSql, field: RollupField): string[];
  /** The field's value from those results, which may be those of no rows. */
  valueFrom<Value>(results: readonly unknown[], make: ValueMaker<Value>): Value;
  /**
   * How it follows a changed row without reading the others:
   * - a list of totals, which are then also its results, is adjusted by what has come and gone;
   * - `occurrences` looks up only whether the values that have come and gone are in other rows.
   */
  readonly step?: readonly Total[] | 'occurrences';
  /** Its value is its one result, so a column that holds that exactly is all it needs to remember. */
  readonly isOwnResult?: boolean;
  /** Given if an index can find the rows that decide it. */
  ranking?(field: RollupField): Ranking | undefined;
}

/** The `select` and `step` of an aggregate that is worked out from totals. */
export function fromTotals(...totals: Total[]): Pick<Aggregate, 'select' | 'step'> {
  return { step: totals, select: (rows) => totals.map((total) => rows.total(total)) };
}
