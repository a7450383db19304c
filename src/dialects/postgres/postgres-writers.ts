/** A journal row's `writer` is the transaction that means to work it off, or one of these. */
export const WRITERS = {
  anyone: 0,
  setAside: -1,
  /** The row records a partition whose rows the stored values take in. */
  partition: -2,
  /** The row is a question for the journal's triggers, and is never stored. */
  question: -3,
};
