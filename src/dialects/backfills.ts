import type { Key, KeyRange } from './store';

/** A field that is due for all its rows. */
export type Backfill = [
  topic: string,
  /** Its definition has changed, so a row that the backfill hasn't reached holds no usable value. */
  isUnfilled: boolean,
];

export interface DueRange {
  readonly topic: string;
  readonly range: KeyRange;
}

/**
 * The part of the journal that lists the rows which each backfill has still to compute. A worker takes
 * a range out and puts the rest back in the transaction that fills a batch, so a kill loses nothing.
 */
export interface Backfills {
  /** The role sees every row, and may take ranges. */
  readonly mayWork: boolean;
  list(): Promise<DueRange[]>;
  add(topics: readonly string[], ranges: readonly KeyRange[]): Promise<void>;
  /**
   * Takes out one range of these fields that no other worker holds. It takes none while any of their
   * `inputs` has a range.
   */
  claim(topics: readonly string[], inputs: readonly string[]): Promise<KeyRange | undefined>;
  /** Takes out all ranges of these fields. */
  discard(topics: readonly string[]): Promise<void>;
  /** Notes that the fields without a range are no longer unfilled. */
  noteFilled(): Promise<void>;
}

export const ALL_ROWS: KeyRange = {};

/** How the text of a range ends if it runs to the end of the table. */
export const OPEN_END = 'null]';

/** A range as the key of a journal row, such as `["1000",null]`. */
export function rangeText({ after, through }: KeyRange): string {
  return JSON.stringify([after ?? null, through ?? null]);
}

export function parseRange(text: string): KeyRange {
  const [after, through] = JSON.parse(text) as (Key | null)[];
  return { after: after ?? undefined, through: through ?? undefined };
}
