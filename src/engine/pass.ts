import type { DbValue } from '../dialects/store';
import { type ComputedError, CycleError } from '../errors';
import { groupBy } from '../graph/collections';
import { type Field, type Stratum, isBranch, isJoinColumn } from '../graph/model';
import { AFRESH, type Agenda, combine } from './agenda';
import { batchesOf } from './batches';
import { roundedUnits, sameDbValue, scaleOf, unitsToDbValue } from './db-values';
import type { Context } from './context';
import { taskFor, totalAfter } from './deltas';
import { Evaluator, culprits } from './evaluator';
import { MalformedInput } from './malformed';
import { type MoveOptions, moveRows } from './moves';
import { findLoop, waves } from './order';
import { type Step, planFrom } from './plan';
import type { Row } from './row';
import { loadSteps, takeTasks } from './seeds';
import { loadInputs } from './traversal';
import type { Workspace, WorkspaceOptions } from './workspace';

export interface PassOptions extends MoveOptions {
  readonly onChange?: (field: Field, row: Row, from: DbValue, to: DbValue) => void;
  /** Told of a value that can't be computed, which then stays as it is. Without it, the pass throws. */
  readonly onFault?: (field: Field, row: Row, error: ComputedError) => void;
  /** Takes the place of `onFault` for a value with a malformed input, which an earlier write left. */
  readonly onMalformed?: PassOptions['onFault'];
  readonly onMissing?: WorkspaceOptions['onMissing'];
  /** Every value that is due fails with this. */
  readonly givesUp?: ComputedError;
  /** Some values were set aside, and differences can't be added to those. */
  readonly hasSetAside?: boolean;
  /** Writes each value on its own before it counts. Throws if the database refuses it. */
  readonly tryWrite?: (field: Field, row: Row, dbValue: DbValue) => Promise<Error | undefined>;
}

const LOOP_MEMBERS_SHOWN = 20;

/** Works off an agenda: each value at most once, after all its inputs, until nothing changes. */
export class Pass {
  private readonly evaluator: Evaluator;

  constructor(
    private readonly context: Context,
    private readonly agenda: Agenda,
    private readonly workspace: Workspace,
    private readonly options: PassOptions,
  ) {
    this.evaluator = new Evaluator(context, workspace, options.onFault !== undefined);
  }

  async run(): Promise<void> {
    const { agenda } = this;
    for (const stratum of this.context.graph.strata) {
      if (!stratum.fields.some((field) => agenda.has(field))) continue;
      await (stratum.recursive ? this.solveTogether(stratum) : this.solveInBatches(stratum));
    }
    await this.workspace.write();
  }

  /** No row reads another, so any number of them fit in a fixed amount of memory. */
  private async solveInBatches(stratum: Stratum): Promise<void> {
    const { agenda, workspace } = this;
    const [field] = stratum.fields;
    const { store } = this.context.channel;
    const tasks = await takeTasks(field, agenda, workspace, store);
    for (const keys of batchesOf(tasks.keys(), store.batchSize)) {
      if (workspace.crowded) await workspace.trim();
      const steps = await loadSteps(field, keys, tasks, workspace);
      if (this.options.hasSetAside) await this.reclaim(steps);
      await this.compute(field, steps, stratum);
    }
  }

  private async solveTogether(stratum: Stratum): Promise<void> {
    const { agenda, workspace } = this;
    const { store } = this.context.channel;
    const due = [];
    for (const field of stratum.fields) {
      due.push({ field, tasks: await takeTasks(field, agenda, workspace, store) });
    }
    let seeds: Step[] = [];
    for (const { field, tasks } of due) {
      if (tasks.size > 0)
        seeds = seeds.concat(await loadSteps(field, [...tasks.keys()], tasks, workspace));
    }

    const steps = await planFrom(seeds, stratum, workspace, store);
    if (this.options.hasSetAside) await this.reclaim(steps);
    await this.fetchAhead(seeds);
    for (const wave of waves(steps)) {
      const active = groupBy(
        wave.filter(({ task }) => task !== undefined),
        ({ field }) => field,
      );
      for (const [field, group] of active) await this.compute(field, group, stratum);
    }
    const stuck = steps.filter(({ waiting }) => waiting > 0);
    if (stuck.length > 0) this.reportLoop(stuck);
  }

  /** Saves a query a level: sums are taken now, and what changes below them is added later. */
  private async fetchAhead(seeds: readonly Step[]): Promise<void> {
    const afresh = seeds.filter(
      ({ field, row, task }) => task === AFRESH && row.belongsTo(field.root),
    );
    for (const [field, steps] of groupBy(afresh, (step) => step.field)) {
      const rows = steps.map(({ row }) => row);
      if (field.kind === 'getter') await loadInputs(this.workspace, field.root, rows);
      if (field.kind === 'getter' || !field.incremental) continue;
      const resultOf = await this.evaluator.aggregate(field, rows);
      for (const step of steps) {
        const [, total, , malformed] = resultOf(step.row);
        if (total === 'NaN' || malformed) continue;
        step.base = roundedUnits(total ?? 0, scaleOf(field.column));
        step.task = 0n;
      }
    }
  }

  private async reclaim(steps: readonly Step[]): Promise<void> {
    for (const [{ root }, group] of groupBy(steps, ({ field }) => field)) {
      const keys = group.map(({ row }) => row.key);
      const setAside = new Set(await this.context.channel.journal.reclaim(root.topic, keys));
      for (const step of group) if (setAside.has(step.row.key)) step.task = AFRESH;
    }
  }

  private async compute(field: Field, steps: readonly Step[], stratum: Stratum): Promise<void> {
    const { evaluator } = this;
    const { column } = field;
    const { givesUp } = this.options;
    if (givesUp) return steps.forEach((step) => this.fail(step, givesUp));
    const totals = steps.map(totalAfter);
    const afresh = steps.filter((_, index) => totals[index] === undefined).map(({ row }) => row);
    const evaluate =
      afresh.length > 0 && (evaluator.ready(field) ?? (await evaluator.prepare(field, afresh)));

    // A dry pass can't move rows, since the database does the joining. It reports the join column alone.
    const moved: Row[] | undefined =
      isJoinColumn(field) && !this.workspace.options.dry ? [] : undefined;
    for (let index = 0; index < steps.length; index++) {
      const [step, total] = [steps[index], totals[index]];
      let dbValue: DbValue;
      try {
        if (total !== undefined) dbValue = unitsToDbValue(column, total, this.context);
        else dbValue = evaluate && step.row.belongsTo(field.root) ? evaluate(step.row) : null;
      } catch (cause) {
        this.fail(step, this.evaluator.blame(field, step.row, cause));
        continue;
      }
      if (sameDbValue(column, step.row.values[column.slot], dbValue)) continue;
      const refusal =
        this.options.tryWrite && (await this.options.tryWrite(field, step.row, dbValue));
      if (refusal) this.fail(step, this.evaluator.blame(field, step.row, refusal));
      else {
        this.change(step, dbValue, stratum);
        moved?.push(step.row);
      }
    }
    if (moved?.length) await moveRows(field, moved, this.workspace, this.agenda, this.options);
  }

  private change({ field, row, edges }: Step, to: DbValue, { fields }: Stratum): void {
    const from = row.values[field.column.slot];
    this.workspace.set(row, field.column, to);
    this.options.onChange?.(field, row, from, to);

    const { distrustsTotals } = this.options;
    for (const { to: reader, via } of edges) {
      const trusted = !distrustsTotals || reader.base !== undefined;
      reader.task = combine(reader.task, trusted ? taskFor(via, from, to) : AFRESH);
    }
    for (const reader of field.column.readers) {
      if (fields.includes(reader.field) || !row.belongsTo(reader)) continue;
      const key = isBranch(reader) ? row.link(reader.origin.hop.to) : row.key;
      if (key === null) continue;
      this.agenda.note(reader, key, distrustsTotals ? AFRESH : taskFor(reader, from, to));
    }
  }

  private reportLoop(stuck: readonly Step[]): void {
    const loop = findLoop(stuck);
    const chain = loop.map(({ field, row }) => row.describe(field, this.context));
    const hidden = chain.length - LOOP_MEMBERS_SHOWN;
    const shown = hidden > 0 ? [...chain.slice(0, LOOP_MEMBERS_SHOWN), `${hidden} more`] : chain;
    const error = new CycleError(
      `These rows form a loop: ${shown.join(' → ')}. Change one of their relations to break it.`,
      chain,
    );
    culprits.set(error, { field: loop[0].field, rows: loop.map(({ row }) => row) });
    for (const step of stuck) this.fail(step, error);
  }

  private fail({ field, row }: Step, error: ComputedError): void {
    const { onFault, onMalformed } = this.options;
    const report = onFault ?? (error.cause instanceof MalformedInput ? onMalformed : undefined);
    if (!report) throw error;
    report(field, row, error);
  }
}
