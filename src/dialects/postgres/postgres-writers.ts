/** A journal row's `writer` is the transaction that will compute it, or else one of these. */
export const WRITERS = {
  anyone: 0,
  setAside: -1,
  /** The row records a partition whose rows the stored values include. */
  partition: -2,
  /** The row is a question for the journal's triggers, and is never stored. */
  question: -3,
};

/** This transaction's id, or NULL if it hasn't written. */
export const OWN_ID = 'txid_current_if_assigned()';

export const IS_OWN = `writer = ${OWN_ID}`;
