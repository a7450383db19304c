/** A journal row's `writer` is the transaction that will compute it, or else one of these. */
export const WRITERS = {
  anyone: 0,
  setAside: -1,
  /** The row records a partition whose rows the stored values include. */
  partition: -2,
  /** The row is a question for the journal's triggers, and is never stored. */
  question: -3,
  /** The key is a range of rows that a backfill has still to compute. */
  range: -4,
  /** The row says that its field is unfilled. Unlike a range it names no key, so every tenant may see it. */
  unfilled: -5,
  /** The row is a note of a rollup's totals, which are in `delta`. */
  totals: -6,
  /** The row is a note of when a value is due, which is in `delta` and in `noted_at`. */
  due: -7,
};

export const IS_BACKFILL = `writer IN (${WRITERS.range}, ${WRITERS.unfilled})`;

export const IS_NOTE = `writer <= ${WRITERS.totals}`;

/** This transaction's id, or NULL if it hasn't written. */
export const OWN_ID = 'txid_current_if_assigned()';

export const IS_OWN = `writer = ${OWN_ID}`;
