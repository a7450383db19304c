import type { Claim, SetAsideEntry } from '../dialects/journal';
import type { DbValue, Key } from '../dialects/store';
import { Agenda, sourcesOfTopic } from '../engine/agenda';
import {
  type Batch,
  type BatchOptions,
  endBackfillsOfEmptyTables,
  takeAllBackfills,
  takeBatch,
} from '../engine/backfill';
import { type CatchUpOptions, runCatchUpPass } from '../engine/catch-up-pass';
import type { Context } from '../engine/context';
import type { Fault } from '../engine/faults';
import { BACKLOG_PER_WRITE } from '../engine/settle';
import { type Taken, checkTriggers, takeEntries } from '../engine/take-entries';
import { groupBy } from '../graph/collections';
import type { Field } from '../graph/model';
import { keepsNotes } from '../graph/steps';
import { REFILL_TOPIC } from '../graph/trigger-specs';
import { recorderOf } from './recorder';
import { type Runtime, warnOfFaults } from './runtime';
import type { Transaction } from './transaction';

export type Repair = [field: Field, key: Key, from: DbValue, to: DbValue];

/** `backfills` means that only those remain, and that they are left to workers. */
export type Remains = 'nothing' | 'more' | 'backfills';

/** Does, in one transaction, the work that others have left in the journal. What can't be computed is set aside. */
export class CatchUp {
  /** If a caller sets it, each value that changes is added. */
  repairs: Repair[] | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly context: Context,
    private readonly transaction: Transaction,
  ) {}

  /**
   * Does one write's share: some entries, or else some rows of a backfill, unless those are left to
   * workers. Resolves to what remains.
   */
  async share(claim: Claim): Promise<Remains> {
    const { count, backfills } = await this.entries(claim, BACKLOG_PER_WRITE);
    let left = BACKLOG_PER_WRITE - count;
    while (left > 0) {
      if (backfills.length === 0) return 'nothing';
      if (this.runtime.attachment.fillsInBackground) return 'backfills';
      const batch = await this.fillBatch({ sizeOf: () => left });
      if (typeof batch === 'string') return batch === 'held' ? 'backfills' : 'nothing';
      left -= batch.size;
    }
    return 'more';
  }

  async entries(claim: Claim, limit?: number, topics?: readonly string[]): Promise<Taken> {
    const taken = await takeEntries(this.context, claim, { limit, topics });
    await this.recompute(taken.agenda, { hasSetAside: taken.hasSetAside });
    return taken;
  }

  async fillBatch(options: BatchOptions): Promise<Batch | 'held' | 'done'> {
    const batch = await takeBatch(this.context, options);
    if (typeof batch !== 'string')
      await this.recompute(batch.agenda, { hasSetAside: true, postpones: batch.postpones });
    return batch;
  }

  /** Starts backfills in place of the refill entries. */
  async startBackfills(): Promise<void> {
    const { batchSize } = this.context.channel.store;
    while ((await this.entries('all', batchSize, [REFILL_TOPIC])).count === batchSize);
  }

  /** Computes the existing rows for a migration that has just replaced the triggers, or leaves them to workers. */
  async afterMigration(): Promise<void> {
    const { runtime, context } = this;
    await context.channel.journal.notes?.keepOnly(context.graph.fields.filter(keepsNotes));
    if (runtime.attachment.fillsInBackground) {
      await this.startBackfills();
      return endBackfillsOfEmptyTables(context);
    }
    const { agenda, hasSetAside } = await takeEntries(context, 'all');
    await takeAllBackfills(context, agenda);
    await this.recompute(agenda, { hasSetAside });
  }

  /** Tries these values again, since the getter may have been mended. */
  async retry(setAside: readonly SetAsideEntry[]): Promise<void> {
    const { graph, channel } = this.context;
    await checkTriggers(this.context);
    const agenda = new Agenda();
    for (const [topic, entries] of groupBy(setAside, (entry) => entry.topic)) {
      const keys = await channel.journal.reclaim(
        topic,
        entries.map(({ key }) => key),
      );
      for (const source of sourcesOfTopic(graph, topic))
        keys.forEach((key) => agenda.note(source, key));
    }
    await this.recompute(agenda, { hasSetAside: true });
  }

  /** Computes these values afresh, and all that follows from them. */
  async repair(suspects: Agenda): Promise<Fault[]> {
    await checkTriggers(this.context);
    return this.recompute(suspects.clone(), { hasSetAside: true, distrustsTotals: true });
  }

  private async recompute(agenda: Agenda, options: CatchUpOptions): Promise<Fault[]> {
    if (agenda.isEmpty) return [];
    const { runtime, context, transaction, repairs } = this;
    const recorder = recorderOf(runtime, context, transaction, false);
    const [changeCount, repairCount] = [transaction.changes.length, repairs?.length];
    const faults = await runCatchUpPass(context, agenda, {
      ...options,
      ignores: repairs ? undefined : recorder.ignores,
      onChange: (field, row, from, to) => {
        recorder.onChange?.(field, row, from, to);
        repairs?.push([field, row.key, from, to]);
      },
      onRestart: () => {
        transaction.changes.truncate(changeCount);
        repairs?.splice(repairCount!);
      },
    });
    warnOfFaults(runtime, faults);
    return faults;
  }
}
