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
};

export const IS_BACKFILL = `state <= ${STATES.range}`;
