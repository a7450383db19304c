import type { QueryRunner } from 'typeorm';
import { type Claim, TriggersChanged } from '../dialects/journal';
import type { Tenant, Visit } from '../dialects/tenants';
import type { Agenda } from '../engine/agenda';
import type { Context } from '../engine/context';
import type { Fault } from '../engine/faults';
import { type CatchUpOptions, runCatchUpPass } from '../engine/catch-up-pass';
import type { PassOptions } from '../engine/pass';
import { type Settled, settle, takeEntries } from '../engine/settle';
import type { Workspace } from '../engine/workspace';
import { ComputeError } from '../errors';
import { NONE_AFFECTED, freshen } from './refresh-objects';
import { markHidden, withoutHiddenRows } from './hidden-rows';
import { type Runtime, warn } from './runtime';
import { SchemaGate } from './schema-gate';
import type { Transaction } from './transaction';

const HAND_OVER_AFTER_MS = 100;

/** Runs the engine on behalf of one session's transactions. */
export class Recomputer {
  readonly context: Context;
  readonly schema: SchemaGate;

  constructor(
    private readonly runtime: Runtime,
    runner: QueryRunner,
  ) {
    const { graph, dialect, dataSource } = runtime;
    const channel = dialect.open(runner);
    this.context = { graph, dialect, channel, driver: dataSource.driver, codec: dialect.codec };
    this.schema = new SchemaGate(runtime, this.context);
  }

  async beforeWrite(transaction: Transaction): Promise<void> {
    const due = !(transaction.caughtUp && this.runtime.schemaVerified);
    if (due && !(await this.schema.readyToWrite())) return;
    if (transaction.mode !== 'write') return;
    // With one writer at a time, entries don't say whose they are, so others' must go first.
    if (due && !this.context.dialect.capabilities.entriesNameTheirWriter) {
      await this.computeIn(transaction, undefined, () => this.catchUp(transaction, 'all'));
    }
    transaction.caughtUp = transaction.dirty = transaction.wrote = true;
  }

  /** Brings the stored values and the saved entities up to date with the transaction's writes. */
  async settle(transaction: Transaction): Promise<void> {
    try {
      const reusable: Workspace[] = [];
      if (
        transaction.dirty &&
        (this.runtime.schemaVerified || (await this.schema.readyToWrite()))
      ) {
        await this.context.channel.tenants.visitWritten(async (visit) => {
          const { workspaces, hasBacklog, faults } = await this.compute(transaction, visit, () =>
            transaction.awaited
              ? this.settleOrHandOver(transaction)
              : settle(this.context, this.recorder(transaction, true)),
          );
          if (hasBacklog) transaction.leaveBacklog(visit.tenant);
          transaction.passes += workspaces.length;
          // An entity must not get its values from a row that its caller can't see.
          if (visit.access !== 'borrowed' && !visit.isDetour) reusable.push(...workspaces);
          this.warnOf(faults);
        });
      }
      transaction.dirty = false;
      if (transaction.unfreshened.length > 0) await this.freshen(transaction, reusable);
    } catch (error) {
      // The fault may be in another program's write, which would then fail the next try too.
      if (
        error instanceof ComputeError &&
        this.context.dialect.capabilities.entriesNameTheirWriter
      ) {
        transaction.owesCatchUp = true;
        transaction.leaveBacklog(transaction.tenant);
      }
      // The entries have left the journal, so committing now would lose them.
      throw this.failed(transaction, error);
    }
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
      throw this.failed(transaction, error);
    }
  }

  /** Works off what others have committed. Returns how many entries it took. */
  async catchUp(transaction: Transaction, claim: Claim, limit?: number): Promise<number> {
    const { agenda, hasSetAside, count } = await takeEntries(this.context, claim, { limit });
    if (!agenda.isEmpty) await this.recomputeOrSetAside(transaction, agenda, { hasSetAside });
    return count;
  }

  /** Runs a pass that sets aside what it can't compute. */
  async recomputeOrSetAside(
    transaction: Transaction,
    agenda: Agenda,
    options: CatchUpOptions,
  ): Promise<Fault[]> {
    const record = this.recorder(transaction, false);
    const recorded = transaction.changes.length;
    const faults = await runCatchUpPass(this.context, agenda, {
      ...options,
      onChange: (...change) => {
        record?.(...change);
        options.onChange?.(...change);
      },
      onRestart: () => {
        transaction.changes.length = recorded;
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
    const recorded = transaction.changes.length;
    transaction.tenant = visit.tenant;
    let result: T;
    try {
      result = await visit.seeingAll(async () => {
        await channel.followPartitions(this.schema.changesSchema);
        return work();
      });
    } catch (error) {
      if (error instanceof TriggersChanged) throw await this.schema.explainChange(error);
      throw isBorrowed ? await withoutHiddenRows(channel.store, error) : error;
    }
    if (isBorrowed) await markHidden(channel.store, transaction.changes.slice(recorded));
    return result;
  }

  /** Waiting for the enclosing transaction's locks would never end, so that work is left to it. */
  private async settleOrHandOver(transaction: Transaction): Promise<Settled> {
    const { channel, dialect } = this.context;
    const recorded = transaction.changes.length;
    let settled: Settled = { workspaces: [], hasBacklog: true, faults: [] };
    const savepoint = await channel.savepoint();
    await channel.limitLockWaits(HAND_OVER_AFTER_MS);
    try {
      settled = await settle(this.context, this.recorder(transaction, true));
      await savepoint.release();
    } catch (error) {
      if (!dialect.isLockTimeout(error)) throw error;
      await savepoint.rollBack();
      await channel.journal.disown();
      transaction.changes.length = recorded;
      transaction.unfreshened = [];
    }
    await channel.limitLockWaits(this.runtime.attachment.lockTimeout);
    return settled;
  }

  private async freshen(transaction: Transaction, workspaces: readonly Workspace[]): Promise<void> {
    const saves = transaction.unfreshened.splice(0);
    if (!this.runtime.schemaVerified && this.context.graph.fields.length > 0) return;
    const passes = transaction.passes - saves[0].passesBefore;
    const sawAll = passes === 1 && workspaces.length === 1 && workspaces[0].complete;
    const affected = passes === 0 ? NONE_AFFECTED : sawAll ? workspaces[0] : undefined;
    await freshen(this.context, saves, affected, (undo) => transaction.onRollback(undo));
  }

  private recorder({ changes, tenant }: Transaction, own: boolean): PassOptions['onChange'] {
    const { attachment, fieldsWithRules } = this.runtime;
    const listened = attachment.listeners.size > 0;
    if (!listened && !(own && fieldsWithRules.size > 0)) return undefined;
    return (field, row, from, to) => {
      if (!listened && !fieldsWithRules.has(field)) return;
      const [entity, id] = [row.entityIn(field.entity), row.id(field.entity, this.context)];
      changes.push({ field, tenant, entity, key: row.key, id, from, to, own });
    };
  }

  private warnOf(faults: readonly Fault[]): void {
    if (faults.length === 0) return;
    warn(this.runtime, `${faults.length} set aside, the first because ${faults[0].error.message}`);
  }

  private failed(transaction: Transaction, error: unknown): unknown {
    transaction.fail(error, this.context.dialect.isConflict(error));
    return error;
  }
}
