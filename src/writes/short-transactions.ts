import { setTimeout as sleep } from 'node:timers/promises';
import type { Tenant, Visit } from '../dialects/tenants';
import type { CatchUp, Repair } from './catch-up';
import type { Session } from './session';

/**
 * How long a transaction waits for a row before it rolls back. A writer may hold that row and wait for
 * one of ours. PostgreSQL would take a second to see that deadlock, and might then fail the writer.
 */
const GIVE_WAY_AFTER_MS = 200;
const REST_PER_MS = 0.25;

export type Work<T> = (catchUp: CatchUp, visit: Visit) => Promise<T>;

/** Runs a series of catch-ups in one tenant, so that writers get their turn between them. */
export class ShortTransactions {
  private startedAt = 0;
  private endedAt: number | undefined;

  /** @param onRepair Told of each value that has changed, once its transaction has committed. */
  constructor(
    private readonly session: Session,
    private readonly tenant?: Tenant,
    private readonly onRepair?: (repair: Repair) => void,
  ) {}

  /** How long the open transaction has run, or else how long the last one did. */
  get elapsedMs(): number {
    return (this.endedAt ?? performance.now()) - this.startedAt;
  }

  async run<T>(work: Work<T>): Promise<T> {
    const { session, onRepair } = this;
    const [result, repairs] = await session
      .compute(this.tenant, async (catchUp, visit) => {
        [this.startedAt, this.endedAt] = [performance.now(), undefined];
        if (onRepair) catchUp.repairs = [];
        return [await work(catchUp, visit), catchUp.repairs] as const;
      })
      .finally(() => (this.endedAt = performance.now()));
    repairs?.forEach((repair) => onRepair!(repair));
    // Where there is one write lock, writers in other processes poll for it, and must find it free.
    if (!session.runtime.dialect.capabilities.locksRows) await this.rest();
    return result;
  }

  /** Like `run`, but it gives way at a busy row, and then resolves to undefined. */
  async runUnlessBlocked<T>(work: Work<T>): Promise<T | undefined> {
    const { transactions, context } = this.session;
    // A lock timeout would end the caller's own transaction too, or be met again for as long as that lasts.
    if (transactions.current ?? transactions.enclosingTransaction) return this.run(work);
    try {
      return await this.run(async (catchUp, visit) => {
        await context.channel.limitLockWaits(GIVE_WAY_AFTER_MS);
        return work(catchUp, visit);
      });
    } catch (error) {
      if (!context.dialect.isLockTimeout(error)) throw error;
      return undefined;
    }
  }

  /** Waits for a part of the time that the last transaction took. */
  async rest(): Promise<void> {
    const ms = this.elapsedMs * REST_PER_MS;
    if (ms >= 1) await sleep(ms);
  }
}
