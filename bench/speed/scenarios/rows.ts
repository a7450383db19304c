import { formatNumber } from '../../support/report';
import type { ContenderName } from '../contenders';
import type { Place } from '../places';
import type { Trial } from '../trial';
import type { WorkloadName } from '../workloads';
import type { Comparison, Setting, Target } from './scenario';

export const LINES = 100_000;
export const MANY_LINES = 1_000_000;

/** They bind integers in order to reuse SQLite's statements. */
const SQLITE_ONLY: readonly string[] = ['bound-plain', 'bound-triggers'] satisfies ContenderName[];

export function ours({ scaled }: Setting, workload: WorkloadName, more?: Partial<Trial>): Trial {
  return { contender: 'computed', workload, amounts: 'derived', lines: scaled(LINES), ...more };
}

export function linesOf({ touches, lines }: Trial): string {
  return touches === 1 ? 'one line' : `${formatNumber(touches ?? lines)} lines`;
}

/** Each rival, with the target against it in each place that has one. */
export type Rivals = Partial<Record<ContenderName, Partial<Record<Place, Target>>>>;

/** A row for each rival that can run in this place. */
export function versus(
  { place }: Setting,
  work: string,
  trial: Trial,
  rivals: Rivals,
): Comparison[] {
  return Object.entries(rivals)
    .filter(([contender]) => place === 'sqlite' || !SQLITE_ONLY.includes(contender))
    .map(([contender, targets]) => ({
      work,
      trial,
      against: { contender: contender as ContenderName },
      target: targets[place],
    }));
}

/** Sets us beside the floor, and the floor beside the rival that our target is measured against. */
export function floorRows(work: string, trial: Trial, rival: ContenderName): Comparison[] {
  return [
    { work, trial, against: { contender: 'floor' } },
    {
      work: `${work}: the floor itself`,
      trial: { ...trial, contender: 'floor' },
      against: { contender: rival },
    },
  ];
}

/** The same work where `amount` is an ordinary column: an integer, and then a decimal. */
export function withoutGetter(setting: Setting, work: string, trial: Trial): Comparison[] {
  return [
    ...versus(setting, work, { ...trial, amounts: 'integer' }, { triggers: {} }),
    {
      work,
      trial: { ...trial, amounts: 'decimal' },
      against: { amounts: 'integer' },
      label: 'integer amounts',
      target: { atMost: 1.5 },
    },
  ];
}

/** Judges the round trips of a trial that another row times, so it takes no time of its own. */
export function tripLimit(
  { place }: Setting,
  work: string,
  trial: Trial,
  trips?: number,
): Comparison[] {
  if (place !== 'postgres' || trips === undefined) return [];
  return [{ work: `${work}: round trips`, trial, metric: 'roundTrips', target: { trips } }];
}

export function peakMemory(work: string, trial: Trial): Comparison {
  return { work: `${work}: peak RSS`, trial, metric: 'peakBytes', target: { underMegabytes: 300 } };
}
