/** What a journal row's `state` says that it is. */
export const STATES = {
  pending: 0,
  setAside: -1,
  /** The key is a range of rows that a backfill has still to compute. */
  range: -2,
  /** The row says that its field is unfilled. */
  unfilled: -3,
  /** The row exists only while the engine writes. It turns off the `overwrite` triggers. */
  muted: 1,
  /** The row is a note of a rollup's totals, which are in `delta`. */
  totals: 2,
  /** The row is a note of when a value is due, which is in `delta`. */
  due: 3,
};

export const IS_BACKFILL = `state <= ${STATES.range}`;

export const IS_NOTE = `state >= ${STATES.totals}`;
