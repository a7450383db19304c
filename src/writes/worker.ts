import { setTimeout as sleep } from 'node:timers/promises';
import type { Claim, SetAsideEntry } from '../dialects/journal';
import type { Tenant, Visit } from '../dialects/tenants';
import { batchesOf } from '../engine/batches';
import type { Taken } from '../engine/take-entries';
import type { Field } from '../graph/model';
import type { CatchUp, Repair } from './catch-up';
import { Pace } from './pace';
import { warnOnce } from './runtime';
import type { Session } from './session';

const ENTRIES_PER_TRANSACTION = 5000;

/**
 * How long a worker waits for a row before it rolls back. A writer may hold that row and wait for one
 * of the worker's. PostgreSQL would take a second to see that deadlock, and might then fail the writer.
 */
const GIVE_WAY_AFTER_MS = 200;
/** The pause before a worker looks again at rows that others hold. */
const PAUSE_MS = 25;
/** Claiming a range takes about a third of a batch's statements, and its time doesn't depend on the rows. */
const CLAIMS_PER_BATCH = 3;

const CONFINED = `row-level security hides rows from this role, so their entries stay pending. Run flush or watch as a role that sees every row.`;

type Work<T> = (catchUp: CatchUp, visit: Visit) => Promise<T>;

/** Works off one tenant's journal in short transactions, for `flush`, `watch`, `rebuild` and start-up. */
export class Worker {
  /** When the last transaction had begun, and how long it took from then. */
  private startedAt = 0;
  private lastMs = 0;

  /** @param onRepair Told of each value that has changed, once its transaction has committed. */
  constructor(
    private readonly session: Session,
    private readonly tenant: Tenant | undefined,
    private readonly onRepair?: (repair: Repair) => void,
  ) {}

  /** Does a batch of entries and a batch of a backfill, without waiting for other workers. Resolves to whether there may be more. */
  async step(): Promise<boolean> {
    const taken = await this.unlessBlocked(
      this.takingEntries('unclaimed', ENTRIES_PER_TRANSACTION),
    );
    if (!taken) return true;
    const hasFilled = taken.backfills.length > 0 && typeof (await this.fillBatch()) === 'number';
    return hasFilled || taken.count > 0;
  }

  /** Works off every entry that is committed now, and waits for those that another worker holds. */
  async drainEntries(topics?: readonly string[]): Promise<void> {
    const { channel } = this.session.context;
    const takeBatch = (limit?: number): Promise<Taken> =>
      this.run(this.takingEntries('all', limit, topics));
    if ((await takeBatch(ENTRIES_PER_TRANSACTION)).count < ENTRIES_PER_TRANSACTION) return;

    const { pending } = await this.run(() => channel.journal.backlog());
    for (let left = pending; left > 0; left -= ENTRIES_PER_TRANSACTION)
      if ((await takeBatch(ENTRIES_PER_TRANSACTION)).count < ENTRIES_PER_TRANSACTION) return;
    // Writers add entries as fast as batches take them, so only taking all at once comes to an end.
    await takeBatch();
  }

  /** Goes on until the backfills of these fields have ended, whichever workers end them. */
  async drainBackfills(
    fields?: ReadonlySet<Field>,
    onBatch?: (rows: number) => Promise<void>,
  ): Promise<void> {
    for (;;) {
      const outcome = await this.fillBatch(fields);
      if (outcome === 'done') return;
      if (outcome === 'held') await sleep(PAUSE_MS);
      await onBatch?.(outcome === 'held' ? 0 : outcome);
    }
  }

  async retry(setAside: readonly SetAsideEntry[]): Promise<void> {
    for (const batch of batchesOf(setAside, ENTRIES_PER_TRANSACTION))
      await this.run((catchUp) => catchUp.retry(batch));
  }

  /** Runs one transaction. */
  async run<T>(work: Work<T>): Promise<T> {
    const { session, onRepair } = this;
    const { runtime } = session;
    const [result, repairs] = await session
      .compute(this.tenant, async (catchUp, visit) => {
        this.startedAt = performance.now();
        if (onRepair) catchUp.repairs = [];
        return [await work(catchUp, visit), catchUp.repairs] as const;
      })
      .finally(() => (this.lastMs = performance.now() - this.startedAt));
    repairs?.forEach((repair) => onRepair!(repair));
    // Where there is one write lock, writers in other processes poll for it, and must find it free.
    if (!runtime.dialect.capabilities.locksRows && this.lastMs > 4) await sleep(this.lastMs / 4);
    return result;
  }

  /** Runs a transaction that gives way at a busy row, and tries again until `ms` have passed. */
  async runWithin<T>(ms: number, work: Work<T>): Promise<T> {
    const { mayGiveWay } = this;
    for (const deadline = performance.now() + ms; ; await sleep(PAUSE_MS)) {
      try {
        return await this.run(async (catchUp, visit) => {
          if (mayGiveWay) await this.session.context.channel.limitLockWaits(GIVE_WAY_AFTER_MS);
          return work(catchUp, visit);
        });
      } catch (error) {
        if (!this.hasGivenWay(error) || performance.now() > deadline) throw error;
      }
    }
  }

  private takingEntries(claim: Claim, limit?: number, topics?: readonly string[]): Work<Taken> {
    return (catchUp, { access }) => {
      // Users expect `flush` and `watch` to reach every row, so they are told when that isn't so.
      if (access === 'confined') warnOnce(this.session.runtime, CONFINED);
      return catchUp.entries(claim, limit, topics);
    };
  }

  /** Resolves to the number of rows, or to why there were none. */
  private async fillBatch(fields?: ReadonlySet<Field>): Promise<number | 'held' | 'done'> {
    const isShared = this.session.runtime.dialect.capabilities.locksRows;
    let pace: Pace | undefined;
    let claimMs = 0;
    const sizeOf = (field: Field): number => {
      claimMs = performance.now() - this.startedAt;
      return (pace = Pace.of(field)).size;
    };
    const batch = await this.unlessBlocked((catchUp) =>
      catchUp.fillBatch({ sizeOf, fields, isShared }),
    );
    if (typeof batch === 'string') return batch;
    if (pace && (!batch || batch.size >= pace.size))
      pace.note(this.lastMs, CLAIMS_PER_BATCH * claimMs);
    return batch?.size ?? 'held';
  }

  /** Resolves to undefined if it has given way. */
  private async unlessBlocked<T>(work: Work<T>): Promise<T | undefined> {
    try {
      return await this.runWithin(0, work);
    } catch (error) {
      if (!this.hasGivenWay(error)) throw error;
      return undefined;
    }
  }

  private hasGivenWay(error: unknown): boolean {
    return this.mayGiveWay && this.session.context.dialect.isLockTimeout(error);
  }

  /** A lock timeout would end the caller's own transaction too, or be met again for as long as that lasts. */
  private get mayGiveWay(): boolean {
    const { current, enclosingTransaction } = this.session.transactions;
    return !current && !enclosingTransaction;
  }
}
