import type { DataSourceOptions } from 'typeorm';
import type { ContenderName } from './contenders';
import type { WorkloadName } from './workloads';

/** `derived` amounts are integers too, but computed: quantity × price. */
export type Amounts = 'integer' | 'decimal' | 'derived';

export interface Dataset {
  readonly amounts: Amounts;
  readonly lines: number;
  /** Books every line on one account, in place of about 100 on each leaf. */
  readonly crowded?: boolean;
}

/** One contender doing one kind of work, in a process and a database of its own. */
export interface Trial extends Dataset {
  readonly contender: ContenderName;
  readonly workload: WorkloadName;
  /** How many lines one operation touches, where that isn't all of them. */
  readonly touches?: number;
}

export interface Job extends Trial {
  /** Absent for work in memory. Only the contender's connections may lead through a proxy. */
  readonly options?: Record<'contender' | 'bare', DataSourceOptions>;
}

/** Time and round trips are for one operation. */
export interface Figures {
  readonly ms: number;
  readonly roundTrips: number;
  readonly peakBytes: number;
  /** The heap that an operation's result holds on to. */
  readonly heldBytes: number;
}

export function nameOf({ workload, touches, contender, amounts, lines, crowded }: Trial): string {
  const parts = [workload, touches, contender, amounts, lines, crowded && 'crowded'];
  return parts.filter(Boolean).join('-');
}
