import type { Place } from '../places';
import type { Figures, Trial } from '../trial';

export interface Pace {
  /** How many runs come before the first round. */
  readonly warmUps: number;
  readonly rounds: number;
  /** However short, a round is at least one run. */
  readonly roundMs: number;
}

export const PACES = {
  // V8 takes some thousands of saves to finish optimising, and until then they are 5× slower.
  quick: { warmUps: 4000, rounds: 7, roundMs: 120 },
  bulk: { warmUps: 1, rounds: 5, roundMs: 1 },
  huge: { warmUps: 1, rounds: 3, roundMs: 1 },
  once: { warmUps: 0, rounds: 1, roundMs: 0 },
} satisfies Record<string, Pace>;

export type Target =
  { atMost: number } | { fasterBy: number } | { underMegabytes: number } | { trips: number };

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
  readonly target?: Target;
}

export interface Setting {
  readonly place: Place;
  /** A number of lines at the run's scale. */
  scaled(lines: number): number;
}

export const EVERY_DATABASE: readonly Place[] = ['sqlite', 'postgres', 'postgres-1ms'];

/** Rows whose trials take turns in one sitting. */
export interface Scenario {
  readonly pace: Pace;
  /** SQLite and PostgreSQL without latency, by default. */
  readonly places?: readonly Place[];
  /** Keeps it out of a run that names no scenarios, because it takes long for what it tells. */
  readonly onlyWhenNamed?: boolean;
  comparisons(setting: Setting): Comparison[];
}

export function rivalOf({ trial, against }: Comparison): Trial | undefined {
  return against && { ...trial, ...against };
}
