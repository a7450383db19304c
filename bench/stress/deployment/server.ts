import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource, EntityManager } from 'typeorm';
import { deferred } from 'typeorm-computed';
import type { Dice } from '../dice';
import { type StoredRow, applied, differences, readRow } from '../ledger';
import { RETRIES } from '../modes';
import { perform } from '../perform';
import type { Planner, Write } from '../planner';
import { changesOf, lostWrite } from '../writer';

const LARGEST_TRANSACTION = 5;

/** One transaction, as the application's user felt it. */
export interface Attempt {
  /** By the machine's clock, which all the processes share. */
  readonly startedAt: number;
  /** From the call until it was acknowledged or refused, retries included. */
  readonly waitMs: number;
  readonly writes: number;
  readonly refusal?: string;
}

export interface ServerReport {
  readonly attempts: Attempt[];
  readonly losses: string[];
  /** What the server's rows have to be. Its successor takes them over. */
  rows: StoredRow[];
}

/** Writes at a steady rate until it is stopped. Unlike a `Writer`, it excuses no failure. */
export class Server {
  private readonly report: ServerReport;
  private readonly stopping = new AbortController();

  constructor(
    private readonly dataSource: DataSource,
    private readonly planner: Planner,
    private readonly dice: Dice,
    rows: StoredRow[],
  ) {
    this.report = { attempts: [], losses: [], rows };
  }

  /** @param gapMs The mean time from the start of one transaction to the start of the next. */
  async run(gapMs: number): Promise<ServerReport> {
    const { report, dice } = this;
    const { signal } = this.stopping;
    // After a loss the ledger no longer describes the rows, so further writes would prove nothing.
    while (!signal.aborted && report.losses.length === 0) {
      const nextAt = Date.now() + (gapMs * (50 + dice.below(101))) / 100;
      const writes = this.planner.next(report.rows, LARGEST_TRANSACTION);
      await this.attempt(writes);
      await sleep(Math.max(0, nextAt - Date.now()), undefined, { signal }).catch(() => undefined);
    }
    return report;
  }

  /** Resolves once the first transaction has ended. */
  async answered(): Promise<void> {
    const { attempts, losses } = this.report;
    while (attempts.length + losses.length === 0) await sleep(10);
  }

  stop(): void {
    this.stopping.abort();
  }

  private async attempt(writes: readonly Write[]): Promise<void> {
    const { report, dataSource } = this;
    const work = async (manager: EntityManager): Promise<void> => {
      for (const write of writes) await perform(manager, write);
    };
    // The clock starts before the check, or else the check would absorb a wait for a table's lock.
    const startedAt = Date.now();
    let refusal: string | undefined;
    try {
      await this.checkBeforeOverwriting(writes);
      if (report.losses.length > 0) return;
      await (writes.length === 1
        ? work(dataSource.manager)
        : deferred(dataSource, work, { retries: RETRIES }));
      report.rows = applied(report.rows, changesOf(writes)) as StoredRow[];
    } catch (error) {
      refusal = String(error);
    }
    const waitMs = Date.now() - startedAt;
    report.attempts.push({ startedAt, waitMs, writes: writes.length, refusal });
  }

  /** Or else a later write could cover up a lost one. */
  private async checkBeforeOverwriting(writes: readonly Write[]): Promise<void> {
    for (const row of changesOf(writes).flatMap(({ before }) => before ?? [])) {
      const found = await readRow(this.dataSource, row);
      this.report.losses.push(...differences([row], found).map(lostWrite));
    }
  }
}
