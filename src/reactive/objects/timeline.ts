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

  /**
   * Returns the same moment until the next microtask or call of `next`. Values that arrive from the
   * database together then count as equally new, whatever order they are set in.
   */
  together(): number {
    if (sharedMoment === undefined) {
      sharedMoment = ++now;
      void Promise.resolve().then(() => (sharedMoment = undefined));
    }
    return sharedMoment;
  },
};
