import { type Claim, TriggersChanged } from '../dialects/journal';
import type { Tenant, Visit } from '../dialects/tenants';
import type { Agenda } from '../engine/agenda';
import { type CatchUpOptions, runCatchUpPass } from '../engine/catch-up-pass';
import type { Context } from '../engine/context';
import type { Fault } from '../engine/faults';
import type { PassOptions } from '../engine/pass';
import {
  MAX_PASSES,
  type Settled,
  endlessPassesError,
  settle,
  takeEntries,
} from '../engine/settle';
import type { Workspace } from '../engine/workspace';
import { ComputeError } from '../errors';
import { markHidden, withoutHiddenRows } from './hidden-rows';
import { type Runtime, warn } from './runtime';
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

  /** Refuses the write if the triggers don't match the entities. */
  async beforeWrite(transaction: Transaction): Promise<void> {
    const isFirst = !(transaction.hasCaughtUp && this.runtime.schemaVerified);
    if (isFirst && !(await this.schema.readyToWrite())) return;
    const { entriesNameTheirWriter } = this.context.dialect.capabilities;
    if (isFirst && transaction.mode === 'write' && !entriesNameTheirWriter)
      await this.computeIn(transaction, undefined, () => this.catchUp(transaction, 'all'));
    transaction.noteWrite();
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
    const reusable: Workspace[] = [];
    let passes = 0;
    try {
      if (this.runtime.schemaVerified || (await this.schema.readyToWrite())) {
        await channel.tenants.visitWritten(async (visit) => {
          const { workspaces, hasBacklog, faults } = await this.compute(transaction, visit, () =>
            transaction.isAwaited ? this.settleOrHandOver(transaction) : this.settle(transaction),
          );
          if (hasBacklog) transaction.leaveBacklog(visit.tenant);
          passes += workspaces.length;
          // An entity must not get its values from a row that its caller can't see.
          if (visit.access !== 'borrowed' && !visit.isDetour) reusable.push(...workspaces);
          this.warnOf(faults);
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

  /** Runs `work`, which may call `catchUp` and `recomputeOrSetAside`, on a tenant's rows. */
  async computeIn<T>(
    transaction: Transaction,
    tenant: Tenant | undefined,
    work: (visit: Visit) => Promise<T>,
  ): Promise<T> {
    try {
      return await this.context.channel.tenants.visit(tenant, (visit) =>
        this.compute(transaction, visit, () => work(visit)),
      );
    } catch (error) {
      transaction.fail(error);
      throw error;
    }
  }

  /** Works off what others have committed. Resolves to how many entries it took. */
  async catchUp(transaction: Transaction, claim: Claim, limit?: number): Promise<number> {
    const { agenda, hasSetAside, count } = await takeEntries(this.context, claim, { limit });
    if (!agenda.isEmpty) await this.recomputeOrSetAside(transaction, agenda, { hasSetAside });
    return count;
  }

  async recomputeOrSetAside(
    transaction: Transaction,
    agenda: Agenda,
    options: CatchUpOptions,
  ): Promise<Fault[]> {
    const record = this.recorder(transaction, false);
    const changeCount = transaction.changes.length;
    const faults = await runCatchUpPass(this.context, agenda, {
      ...options,
      onChange: (...change) => {
        record?.(...change);
        options.onChange?.(...change);
      },
      onRestart: () => {
        transaction.changes.truncate(changeCount);
        options.onRestart?.();
      },
    });
    this.warnOf(faults);
    return faults;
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
        await channel.followPartitions(this.schema.isChanging);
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
    return settle(this.context, this.recorder(transaction, true));
  }

  /** A wait for one of the enclosing transaction's locks would never end, so that work is left to it. */
  private async settleOrHandOver(transaction: Transaction): Promise<Settled> {
    const { channel, dialect } = this.context;
    const changeCount = transaction.changes.length;
    const savepoint = await channel.savepoint();
    await channel.limitLockWaits(HAND_OVER_AFTER_MS);
    let settled: Settled = { workspaces: [], hasBacklog: true, faults: [] };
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

  /** Changes are only kept if a listener or a rule wants them, since a bulk write may make millions. */
  private recorder({ changes, tenant }: Transaction, isOwn: boolean): PassOptions['onChange'] {
    const { attachment, commitRules } = this.runtime;
    const hasListeners = attachment.listeners.size > 0;
    if (!hasListeners && !(isOwn && commitRules.fields.size > 0)) return undefined;
    return (field, row, from, to) => {
      if (!hasListeners && !commitRules.fields.has(field)) return;
      const [entity, id] = [row.entityIn(field.entity), row.id(field.entity, this.context)];
      changes.add({ field, tenant, entity, key: row.key, id, from, to, isOwn });
    };
  }

  private warnOf(faults: readonly Fault[]): void {
    if (faults.length === 0) return;
    warn(this.runtime, `${faults.length} set aside, the first because ${faults[0].error.message}`);
  }
}
