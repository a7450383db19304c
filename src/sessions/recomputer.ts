import type { QueryRunner } from 'typeorm';
import { type Claim, JOURNAL } from '../dialects/journal';
import { schemaProblem } from '../dialects/schema-plan';
import type { Agenda } from '../engine/agenda';
import type { Context } from '../engine/context';
import { type Fault, type ForgivingOptions, runForgivingPass } from '../engine/forgiving-pass';
import type { PassOptions } from '../engine/pass';
import { type Settled, type Taken, TriggersChanged, settle, takeEntries } from '../engine/settle';
import type { Workspace } from '../engine/workspace';
import { ComputeError, SchemaError } from '../errors';
import { recordChange } from './changes';
import { NONE_AFFECTED, freshen } from './fresh-objects';
import { type Runtime, warn } from './runtime';
import type { Transaction } from './transaction';

const HAND_OVER = 'SAVEPOINT typeorm_computed_hand_over';
const HAND_OVER_AFTER_MS = 100;

/** Runs the engine on behalf of one session's transactions. */
export class Recomputer {
  readonly context: Context;
  /** A migration must be able to write while the triggers are outdated: it is what mends them. */
  changesSchema = false;

  constructor(
    private readonly runtime: Runtime,
    runner: QueryRunner,
  ) {
    const { graph, dialect, dataSource } = runtime;
    const channel = dialect.open(runner);
    this.context = { graph, dialect, channel, driver: dataSource.driver, cells: dialect.cells };
  }

  async schemaProblem(): Promise<SchemaError | undefined> {
    const { runtime, context } = this;
    if (runtime.schemaVerified) return undefined;
    const problem = schemaProblem(context.dialect.schema, await context.channel.installed());
    runtime.schemaVerified = !problem;
    return problem;
  }

  /** Whether there is a journal to work with. Throws if there should be one. */
  async ready(): Promise<boolean> {
    if (this.context.graph.fields.length === 0) return false;
    const problem = await this.schemaProblem();
    if (problem && !this.changesSchema) throw problem;
    return !problem;
  }

  async beforeWrite(transaction: Transaction): Promise<void> {
    const due = !(transaction.caughtUp && this.runtime.schemaVerified);
    if (due && !(await this.ready())) return;
    if (transaction.mode !== 'write') return;
    // With one writer at a time, entries don't say whose they are, so others' must go first.
    if (due && !this.context.dialect.concurrentWriters) await this.catchUp(transaction, 'all');
    transaction.caughtUp = transaction.dirty = transaction.wrote = true;
  }

  /** Brings the stored values and the saved entities up to date with the transaction's writes. */
  async settle(transaction: Transaction): Promise<void> {
    try {
      let workspaces: readonly Workspace[] = [];
      if (transaction.dirty && (this.runtime.schemaVerified || (await this.ready()))) {
        const settled = await (transaction.awaited
          ? this.settleOrHandOver(transaction)
          : settle(this.context, this.recorder(transaction, true)));
        transaction.leavesBacklog ||= settled.hasBacklog;
        transaction.passes += (workspaces = settled.workspaces).length;
      }
      transaction.dirty = false;
      if (transaction.unfreshened.length > 0) await this.freshen(transaction, workspaces);
    } catch (error) {
      // The fault may be in another program's write, which would then fail the next try too.
      transaction.owesCatchUp ||=
        error instanceof ComputeError && this.context.dialect.concurrentWriters;
      // The entries have left the journal, so committing now would lose them.
      throw await this.failed(transaction, error);
    }
  }

  /** Works off what others have committed. Returns how many entries it took. */
  async catchUp(transaction: Transaction, claim: Claim, limit?: number): Promise<number> {
    let taken: Taken;
    try {
      taken = await takeEntries(this.context, claim, { limit });
    } catch (error) {
      throw await this.failed(transaction, error);
    }
    const { agenda, hasSetAside, count } = taken;
    if (!agenda.isEmpty) await this.forgive(transaction, agenda, { hasSetAside });
    return count;
  }

  /** A migration leaves what it couldn't compute to whoever has the entities for its triggers. */
  async leaveEntries(): Promise<void> {
    const { channel } = this.context;
    if ((await channel.installed()).journals.includes(JOURNAL)) await channel.journal.disown();
  }

  /** Runs a pass that sets aside what it can't compute. */
  async forgive(
    transaction: Transaction,
    agenda: Agenda,
    options: ForgivingOptions,
  ): Promise<Fault[]> {
    const record = this.recorder(transaction, false);
    const recorded = transaction.changes.length;
    try {
      const faults = await runForgivingPass(this.context, agenda, {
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
      if (faults.length > 0) {
        warn(
          this.runtime,
          `${faults.length} set aside, the first because ${faults[0].error.message}`,
        );
      }
      return faults;
    } catch (error) {
      throw await this.failed(transaction, error);
    }
  }

  /** Waiting for the enclosing transaction's locks would never end, so that work is left to it. */
  private async settleOrHandOver(transaction: Transaction): Promise<Settled> {
    const { channel, dialect } = this.context;
    const recorded = transaction.changes.length;
    let settled: Settled = { workspaces: [], hasBacklog: true };
    await channel.run(HAND_OVER);
    await channel.limitLockWaits(HAND_OVER_AFTER_MS);
    try {
      settled = await settle(this.context, this.recorder(transaction, true));
    } catch (error) {
      if (!dialect.isLockTimeout(error)) throw error;
      await channel.run(`ROLLBACK TO ${HAND_OVER}`);
      await channel.journal.disown();
      transaction.changes.length = recorded;
      transaction.unfreshened = [];
    }
    await channel.run(`RELEASE ${HAND_OVER}`);
    await channel.limitLockWaits(this.runtime.attachment.patienceMs);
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

  private recorder({ changes }: Transaction, own: boolean): PassOptions['onChange'] {
    const { attachment, fieldsWithRules } = this.runtime;
    const listened = attachment.listeners.size > 0;
    if (!listened && !(own && fieldsWithRules.size > 0)) return undefined;
    return (field, row, from, to) => {
      if (!listened && !fieldsWithRules.has(field)) return;
      changes.push(recordChange(field, row, from, to, own, this.context.driver));
    };
  }

  private async failed(transaction: Transaction, cause: unknown): Promise<unknown> {
    let error = cause;
    if (cause instanceof TriggersChanged) {
      this.runtime.schemaVerified = false;
      error =
        (await this.schemaProblem()) ??
        new SchemaError('The triggers changed during this write. Try again.');
    }
    transaction.fail(error, this.context.dialect.isConflict(error));
    return error;
  }
}
