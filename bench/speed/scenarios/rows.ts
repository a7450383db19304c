import { formatNumber } from '../../support/report';
import type { ContenderName } from '../contenders';
import type { Trial } from '../trial';
import type { WorkloadName } from '../workloads';
import type { Comparison, Setting, Target } from './scenario';

export const LINES = 100_000;
export const MANY_LINES = 1_000_000;

export function ours({ scaled }: Setting, workload: WorkloadName, more?: Partial<Trial>): Trial {
  return { contender: 'computed', workload, amounts: 'integer', lines: scaled(LINES), ...more };
}

export function linesOf({ touches, lines }: Trial): string {
  return touches === 1 ? 'one line' : `${formatNumber(touches ?? lines)} lines`;
}

export type Rivals = Partial<Record<ContenderName, Target | false>>;

/** A row for each rival. The targets are set for integer amounts on SQLite. */
export function versus(setting: Setting, work: string, trial: Trial, rivals: Rivals): Comparison[] {
  return Object.entries(rivals).map(([contender, target]) => ({
    work,
    trial,
    against: { contender: contender as ContenderName },
    target: setting.place === 'sqlite' && trial.amounts === 'integer' && target,
  }));
}

export function decimalVersusInteger(work: string, trial: Trial): Comparison {
  return {
    work,
    trial: { ...trial, amounts: 'decimal' },
    against: { amounts: 'integer' },
    label: 'integer amounts',
    target: { atMost: 1.5 },
  };
}

export function inBothAmounts(
  setting: Setting,
  work: string,
  trial: Trial,
  rivals: Rivals,
): Comparison[] {
  return [
    ...versus(setting, work, trial, rivals),
    ...versus(setting, work, { ...trial, amounts: 'decimal' }, rivals),
    decimalVersusInteger(work, trial),
  ];
}

export function peakMemory(work: string, trial: Trial): Comparison {
  return { work: `${work}: peak RSS`, trial, metric: 'peakBytes', target: { underMegabytes: 300 } };
}
