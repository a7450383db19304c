import type { DatabaseName } from '../databases/database';
import type { Figures, Trial } from '../trial';

export interface Pace {
  readonly warmUpMs: number;
  readonly rounds: number;
  readonly roundMs: number;
}

/** However short the time, a warm-up or a round is at least one operation. */
export const PACES = {
  quick: { warmUpMs: 800, rounds: 9, roundMs: 100 },
  bulk: { warmUpMs: 1, rounds: 5, roundMs: 1 },
  huge: { warmUpMs: 1, rounds: 3, roundMs: 1 },
  once: { warmUpMs: 0, rounds: 1, roundMs: 0 },
} satisfies Record<string, Pace>;

export type Target = { atMost: number } | { fasterBy: number } | { underMegabytes: number };

/** One row of the report. */
export interface Comparison {
  readonly work: string;
  readonly trial: Trial;
  /** Time by default. */
  readonly metric?: keyof Figures;
  /** What to set beside it: the trial with these changes. */
  readonly against?: Partial<Trial>;
  /** What to call that. By default its contender's title. */
  readonly label?: string;
  readonly target?: Target | false;
}

export interface Setting {
  readonly place: Place;
  /** A number of lines at the run's scale. */
  scaled(lines: number): number;
}

export type Place = DatabaseName | 'memory';

/** Rows whose trials take turns in one sitting. */
export interface Scenario {
  readonly pace: Pace;
  /** Both databases by default. */
  readonly places?: readonly Place[];
  comparisons(setting: Setting): Comparison[];
}

export function rivalOf({ trial, against }: Comparison): Trial | undefined {
  return against && { ...trial, ...against };
}
