export const EXIT = {
  ok: 0,
  /** The command ran, and found values that are wrong or can't be computed. */
  wrongValues: 1,
  /** The command couldn't run. */
  failed: 2,
  interrupted: 130,
} as const;

export type ExitCode = (typeof EXIT)[keyof typeof EXIT];
