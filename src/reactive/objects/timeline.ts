let now = 0;
let sharedMoment: number | undefined;

/** A counter that orders edits, saves and the arrival of stored values. Rows load at moment 0. */
export const timeline = {
  now(): number {
    return now;
  },

  next(): number {
    sharedMoment = undefined;
    return ++now;
  },

  /** One moment for all that arrives together, so that the order of delivery doesn't matter. */
  together(): number {
    if (sharedMoment === undefined) {
      sharedMoment = ++now;
      void Promise.resolve().then(() => (sharedMoment = undefined));
    }
    return sharedMoment;
  },
};
