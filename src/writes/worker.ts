import { setTimeout as sleep } from 'node:timers/promises';
import type { Claim, SetAsideEntry } from '../dialects/journal';
import type { Tenant } from '../dialects/tenants';
import { batchesOf } from '../engine/batches';
import type { Taken } from '../engine/take-entries';
import type { Field } from '../graph/model';
import type { Repair } from './catch-up';
import { Pace } from './pace';
import { warnOnce } from './runtime';
import type { Session } from './session';
import { ShortTransactions, type Work } from './short-transactions';

const ENTRIES_PER_TRANSACTION = 5000;

/** The pause before a worker looks again at rows that others hold. */
const PAUSE_MS = 25;
/** Claiming a range takes about a third of a batch's statements, and its time doesn't depend on the rows. */
const CLAIMS_PER_BATCH = 3;

const CONFINED = `row-level security hides rows from this role, so their entries stay pending. Run flush or watch as a role that sees every row.`;

/** Works off one tenant's journal for `flush`, `watch` and `rebuild`. */
export class Worker {
  readonly transactions: ShortTransactions;

  constructor(
    private readonly session: Session,
    tenant: Tenant | undefined,
    onRepair?: (repair: Repair) => void,
  ) {
    this.transactions = new ShortTransactions(session, tenant, onRepair);
  }

  /** Does a batch of entries and a batch of a backfill, without waiting for other workers. Resolves to whether there may be more. */
  async step(): Promise<boolean> {
    const taken = await this.transactions.runUnlessBlocked(
      this.takingEntries('unclaimed', ENTRIES_PER_TRANSACTION),
    );
    if (!taken) return true;
    const hasFilled = taken.backfills.length > 0 && typeof (await this.fillBatch()) === 'number';
    return hasFilled || taken.count > 0;
  }

  /** Works off every entry that is committed now, and waits for those that another worker holds. */
  async drainEntries(topics?: readonly string[]): Promise<void> {
    const { channel } = this.session.context;
    const workOff = (limit?: number): Promise<Taken> =>
      this.transactions.run(this.takingEntries('all', limit, topics));
    if ((await workOff(ENTRIES_PER_TRANSACTION)).count < ENTRIES_PER_TRANSACTION) return;

    const { pending } = await this.transactions.run(() => channel.journal.backlog());
    for (let left = pending; left > 0; left -= ENTRIES_PER_TRANSACTION)
      if ((await workOff(ENTRIES_PER_TRANSACTION)).count < ENTRIES_PER_TRANSACTION) return;
    // Writers add entries as fast as batches take them, so only taking all at once comes to an end.
    await workOff();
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
      await this.transactions.run((catchUp) => catchUp.retry(batch));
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
      claimMs = this.transactions.elapsedMs;
      return (pace = Pace.of(field)).size;
    };
    const batch = await this.transactions.runUnlessBlocked((catchUp) =>
      catchUp.fillBatch({ sizeOf, fields, isShared }),
    );
    if (typeof batch === 'string') return batch;
    if (pace && (!batch || batch.size >= pace.size))
      pace.note(this.transactions.elapsedMs, CLAIMS_PER_BATCH * claimMs);
    // Nobody waits for a backfill, so it leaves the server some time for those who do.
    if (isShared) await this.transactions.rest();
    return batch?.size ?? 'held';
  }
}
