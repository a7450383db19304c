import { type Leftovers, TriggersChanged } from '../dialects/journal';
import type { Statement } from '../dialects/statement';
import type { Tenant, Visit } from '../dialects/tenants';
import type { Context } from '../engine/context';
import { MAX_PASSES, type Settled, endlessPassesError, settle } from '../engine/settle';
import type { Workspace } from '../engine/workspace';
import { ComputeError } from '../errors';
import { CatchUp } from './catch-up';
import { markHidden, withoutHiddenRows } from './hidden-rows';
import { recorderOf } from './recorder';
import { type Runtime, warnOfFaults } from './runtime';
import type { SchemaGate } from './schema-gate';
import type { Transaction } from './transaction';

/** How long a global repository's write waits for a row before it leaves its totals to the enclosing transaction. */
const HAND_OVER_AFTER_MS = 100;

/** Runs the engine on behalf of one session's transactions. */
export class Recomputer {
  constructor(
    private readonly runtime: Runtime,
    private readonly context: Context,
    private readonly schema: SchemaGate,
  ) {}

  /** Refuses the write if the triggers have never matched the entities. */
  async beforeWrite(transaction: Transaction, { isUnrelated }: Statement): Promise<void> {
    const isFirst = !(transaction.hasCaughtUp && this.runtime.schemaVerified);
    if (isFirst && !(await this.schema.readyToWrite())) return;
    const { dialect, channel } = this.context;
    const mustClear =
      isFirst && transaction.mode === 'write' && !dialect.capabilities.entriesNameTheirWriter;
    if (mustClear && !channel.journal.isIdle?.('all')) {
      const hasJournal = await this.computeIn(transaction, undefined, (catchUp) =>
        this.clearJournal(catchUp),
      );
      if (!hasJournal) return;
    }
    transaction.noteWrite(isUnrelated);
  }

  /** Whether the transaction has entries. A trigger may have said so during any statement. */
  isDue(transaction: Transaction): boolean {
    if (this.context.channel.takeEntrySignal()) transaction.noteWrite();
    return transaction.hasEntries;
  }

  /** Resolves to the workspace of each pass. Saved entities can be refreshed from those rows, without another query. */
  async workOffEntries(transaction: Transaction): Promise<Workspace[]> {
    if (!this.isDue(transaction)) return [];
    const { channel, dialect } = this.context;
    if (this.runtime.schemaVerified && channel.journal.isIdle?.('own')) {
      transaction.noteRecomputed(0);
      return [];
    }
    const reusable: Workspace[] = [];
    let passes = 0;
    try {
      if (this.runtime.schemaVerified || (await this.schema.readyToWrite())) {
        await channel.tenants.visitWritten(async (visit) => {
          const settled = await this.compute(transaction, visit, () =>
            transaction.isAwaited ? this.settleOrHandOver(transaction) : this.settle(transaction),
          );
          const { workspaces, faults } = settled;
          if (channel.journal.isOutdated) this.schema.noteOutdated();
          else if (this.owesCatchUp(settled)) transaction.leaveBacklog(visit.tenant);
          passes += workspaces.length;
          // An entity must not get its values from a row that its caller can't see.
          if (visit.access !== 'borrowed' && !visit.isDetour) reusable.push(...workspaces);
          warnOfFaults(this.runtime, faults);
        });
      }
    } catch (error) {
      // The fault may lie in another program's write, which would fail the next try too.
      if (error instanceof ComputeError && dialect.capabilities.entriesNameTheirWriter)
        transaction.leaveBacklog(transaction.tenant, { evenAfterRollback: true });
      // The entries have left the journal, so committing now would lose them.
      transaction.fail(error);
      throw error;
    }
    // Drop the signal from our own updates. The engine has worked off those entries too.
    channel.takeEntrySignal();
    transaction.noteRecomputed(passes);
    return reusable;
  }

  /** Also fires the deferred triggers. In the COMMIT itself, it would be too late to compute what they write. */
  async workOffForCommit(transaction: Transaction): Promise<Workspace[]> {
    const { channel, graph } = this.context;
    const mayHaveEntries =
      transaction.mode === 'write' && this.runtime.schemaVerified && graph.fields.length > 0;
    if (mayHaveEntries && !this.isDue(transaction) && (await channel.hasUnsignalledEntries()))
      transaction.noteEntries();

    const workspaces = await this.workOffEntries(transaction);
    for (
      let round = 0;
      transaction.hasTrackedWrite && (await channel.fireDeferredTriggers());
      round++
    ) {
      if (round === MAX_PASSES) throw endlessPassesError(graph);
      const { passes } = transaction;
      transaction.noteEntries();
      workspaces.push(...(await this.workOffEntries(transaction)));
      if (transaction.passes === passes) break;
    }
    return workspaces;
  }

  /** Whether the commit of unrelated writes, which took no entries, has found work that a write should see to. */
  hasFoundLeftovers(): boolean {
    const leftovers = this.context.channel.takeLeftovers?.();
    return leftovers !== undefined && this.owesCatchUp(leftovers);
  }

  /** Lets `work` catch up with a tenant's journal. */
  async computeIn<T>(
    transaction: Transaction,
    tenant: Tenant | undefined,
    work: (catchUp: CatchUp, visit: Visit) => Promise<T>,
  ): Promise<T> {
    const catchUp = new CatchUp(this.runtime, this.context, transaction);
    try {
      return await this.context.channel.tenants.visit(tenant, (visit) =>
        this.compute(transaction, visit, () => work(catchUp, visit)),
      );
    } catch (error) {
      transaction.fail(error);
      throw error;
    }
  }

  /**
   * Makes way for a writer whose entries won't name it. The journal sets apart those of others that
   * remain, which for an outdated process is all of them. Resolves to whether there still is a journal.
   */
  private async clearJournal(catchUp: CatchUp): Promise<boolean> {
    try {
      await catchUp.share('all');
      return true;
    } catch (error) {
      if (!(error instanceof TriggersChanged)) throw error;
      const { problem, isOutdated } = await this.schema.look();
      if (problem && !isOutdated) throw problem;
      return this.runtime.schemaVerified;
    }
  }

  /** Where entries don't name their writer, the write has done its share before it began. */
  private owesCatchUp({ hasBacklog, hasBackfills }: Leftovers): boolean {
    const { dialect, attachment } = this.runtime;
    const hasWork = hasBacklog || (hasBackfills && !attachment.fillsInBackground);
    return hasWork && dialect.capabilities.entriesNameTheirWriter;
  }

  /** Lets `work` see every row, and keeps from the caller what it learns of those that are hidden. */
  private async compute<T>(
    transaction: Transaction,
    visit: Visit,
    work: () => Promise<T>,
  ): Promise<T> {
    const { channel } = this.context;
    const isBorrowed = visit.access === 'borrowed';
    const changeCount = transaction.changes.length;
    transaction.noteComputingIn(visit.tenant);
    let result: T;
    try {
      result = await visit.seeingAll(async () => {
        const { isChanging, isMigrating } = this.schema;
        const leavesRows = isMigrating && this.runtime.attachment.fillsInBackground;
        await channel.followPartitions(isChanging, isChanging && !leavesRows);
        return work();
      });
    } catch (error) {
      if (error instanceof TriggersChanged) throw await this.schema.explainChange(error);
      throw isBorrowed ? await withoutHiddenRows(channel.store, error) : error;
    }
    if (isBorrowed) await markHidden(channel.store, transaction.changes.since(changeCount));
    return result;
  }

  private settle(transaction: Transaction): Promise<Settled> {
    const { runtime, context } = this;
    const recorder = recorderOf(runtime, context, transaction, true);
    return settle(context, { ...recorder, ruled: runtime.commitRules.fields });
  }

  /** A wait for one of the enclosing transaction's locks would never end, so that work is left to it. */
  private async settleOrHandOver(transaction: Transaction): Promise<Settled> {
    const { channel, dialect } = this.context;
    const changeCount = transaction.changes.length;
    const savepoint = await channel.savepoint();
    await channel.limitLockWaits(HAND_OVER_AFTER_MS);
    let settled: Settled = { workspaces: [], hasBacklog: true, hasBackfills: false, faults: [] };
    try {
      settled = await this.settle(transaction);
      await savepoint.release();
    } catch (error) {
      if (!dialect.isLockTimeout(error)) throw error;
      await savepoint.rollBack();
      await channel.journal.disown();
      transaction.changes.truncate(changeCount);
      // There are no new values to give to the saved entities.
      transaction.takePendingRefreshes();
    }
    await channel.limitLockWaits(this.runtime.attachment.lockTimeout);
    return settled;
  }
}
