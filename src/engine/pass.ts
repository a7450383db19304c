import type { DbValue } from '../dialects/store';
import { ComputeError, type ComputedError, CycleError } from '../errors';
import { groupBy } from '../graph/collections';
import { type Field, type Stratum, isBranch, isJoinColumn } from '../graph/model';
import { AFRESH, type Agenda, combine } from './agenda';
import { batchesOf } from './batches';
import { roundedUnits, sameDbValue, scaleOf, unitsToDbValue } from './db-values';
import type { Context } from './context';
import { taskFor, totalAfter } from './deltas';
import { Evaluator, culprits } from './evaluator';
import { MalformedInput } from './malformed';
import { type MoveOptions, moveRows } from './move-rows';
import { findLoop, waves } from './topological-order';
import { type Postpones, type ValueNode, planFrom } from './plan';
import type { Row } from './row';
import { loadNodes, takeTasks } from './due-values';
import { loadInputs } from './traversal';
import type { Workspace, WorkspaceOptions } from './workspace';

export interface PassOptions extends MoveOptions {
  readonly onChange?: (field: Field, row: Row, from: DbValue, to: DbValue) => void;
  /**
   * Called for a value that can't be computed, which is left unchanged. If absent, the pass throws.
   */
  readonly onFault?: (field: Field, row: Row, error: ComputedError) => void;
  /** Used when there is no `onFault`, for an `excused` field, or a value whose input an earlier write left malformed. */
  readonly onExcused?: PassOptions['onFault'];
  readonly excused?: ReadonlySet<Field>;
  /** A backfill may not have reached a row of these fields, so no delta can be added to its value. */
  readonly takesNoDeltas?: ReadonlySet<Field>;
  readonly postpones?: Postpones;
  readonly onMissing?: WorkspaceOptions['onMissing'];
  /** Compute nothing, and fail every value that is due with this error. */
  readonly failAllWith?: ComputedError;
  /** The journal has set-aside values. Those are out of date, so no delta can be added to them. */
  readonly hasSetAside?: boolean;
  /**
   * Writes one value before anything is computed from it. Resolves to the error if the database
   * rejects the value.
   */
  readonly tryWrite?: (field: Field, row: Row, value: DbValue) => Promise<Error | undefined>;
}

const LOOP_MEMBERS_SHOWN = 20;

/** Works off an agenda. Each value is computed at most once, after all of its inputs. */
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

  /**
   * In a stratum that isn't recursive, no row reads another. So we work in batches, and memory use
   * doesn't grow with the rows that are loaded.
   */
  private async solveInBatches(stratum: Stratum): Promise<void> {
    const { agenda, workspace } = this;
    const [field] = stratum.fields;
    const { store } = this.context.channel;
    const tasks = await takeTasks(field, agenda, workspace, store);
    for (const keys of batchesOf(tasks.keys(), store.batchSize)) {
      if (workspace.isFull) await workspace.trim();
      const nodes = await loadNodes(field, keys, tasks, workspace);
      if (this.options.hasSetAside) await this.reclaim(nodes);
      await this.compute(field, nodes, stratum);
    }
  }

  private async solveTogether(stratum: Stratum): Promise<void> {
    const { agenda, workspace } = this;
    const { store } = this.context.channel;
    const due = [];
    for (const field of stratum.fields) {
      due.push({ field, tasks: await takeTasks(field, agenda, workspace, store) });
    }
    let dueNodes: ValueNode[] = [];
    for (const { field, tasks } of due) {
      if (tasks.size > 0)
        dueNodes = dueNodes.concat(await loadNodes(field, [...tasks.keys()], tasks, workspace));
    }

    const nodes = await planFrom(dueNodes, stratum, workspace, store, this.options.postpones);
    if (this.options.hasSetAside) await this.reclaim(nodes);
    await this.prefetch(dueNodes);
    for (const wave of waves(nodes)) {
      const active = groupBy(
        wave.filter(({ task }) => task !== undefined),
        ({ field }) => field,
      );
      for (const [field, group] of active) await this.compute(field, group, stratum);
    }
    const stuck = nodes.filter(({ waiting }) => waiting > 0);
    if (stuck.length > 0) this.reportLoop(stuck);
  }

  /**
   * Loads the inputs of all due values at once, which saves a query for each level of a tree. An
   * incremental rollup is aggregated now, and later changes to its children are added as deltas.
   */
  private async prefetch(dueNodes: readonly ValueNode[]): Promise<void> {
    const afresh = dueNodes.filter(
      ({ field, row, task }) => task === AFRESH && row.belongsTo(field.root),
    );
    for (const [field, nodes] of groupBy(afresh, (node) => node.field)) {
      const rows = nodes.map(({ row }) => row);
      if (field.kind === 'getter') await loadInputs(this.workspace, field.root, rows);
      if (field.kind === 'getter' || !field.incremental) continue;
      const resultOf = await this.evaluator.aggregate(field, rows);
      for (const node of nodes) {
        const [, total, , malformed] = resultOf(node.row);
        if (total === 'NaN' || malformed) continue;
        node.base = roundedUnits(total ?? 0, scaleOf(field.column));
        node.task = 0n;
      }
    }
  }

  private async reclaim(nodes: readonly ValueNode[]): Promise<void> {
    for (const [{ root }, group] of groupBy(nodes, ({ field }) => field)) {
      const keys = group.map(({ row }) => row.key);
      const setAside = new Set(await this.context.channel.journal.reclaim(root.topic, keys));
      for (const node of group) if (setAside.has(node.row.key)) node.task = AFRESH;
    }
  }

  private async compute(
    field: Field,
    nodes: readonly ValueNode[],
    stratum: Stratum,
  ): Promise<void> {
    const { evaluator } = this;
    const { column } = field;
    const { failAllWith, takesNoDeltas } = this.options;
    if (failAllWith) return nodes.forEach((node) => this.fail(node, failAllWith));
    const totals = nodes.map(takesNoDeltas?.has(field) ? () => undefined : totalAfter);
    const afresh = nodes.filter((_, index) => totals[index] === undefined).map(({ row }) => row);
    const evaluate =
      afresh.length > 0 && (evaluator.ready(field) ?? (await evaluator.prepare(field, afresh)));

    // A dry pass writes nothing, so the database's joins wouldn't see a row move. It reports the
    // changed join column, but not what follows from the move.
    const moved: Row[] | undefined =
      isJoinColumn(field) && !this.workspace.options.dry ? [] : undefined;
    for (let index = 0; index < nodes.length; index++) {
      const [node, total] = [nodes[index], totals[index]];
      let value: DbValue;
      try {
        if (total !== undefined) value = unitsToDbValue(column, total, this.context);
        else value = evaluate && node.row.belongsTo(field.root) ? evaluate(node.row) : null;
      } catch (cause) {
        this.fail(node, this.evaluator.errorFor(field, node.row, cause));
        continue;
      }
      if (sameDbValue(column, node.row.values[column.slot], value)) continue;
      const rejection =
        this.options.tryWrite && (await this.options.tryWrite(field, node.row, value));
      if (rejection) this.fail(node, this.evaluator.errorFor(field, node.row, rejection));
      else {
        this.change(node, value, stratum);
        moved?.push(node.row);
      }
    }
    if (moved?.length) await moveRows(field, moved, this.workspace, this.agenda, this.options);
  }

  private change({ field, row, edges }: ValueNode, to: DbValue, { fields }: Stratum): void {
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

  private reportLoop(stuck: readonly ValueNode[]): void {
    const loop = findLoop(stuck);
    const chain = loop.map(({ field, row }) => row.describe(field, this.context));
    const hidden = chain.length - LOOP_MEMBERS_SHOWN;
    const shown = hidden > 0 ? [...chain.slice(0, LOOP_MEMBERS_SHOWN), `${hidden} more`] : chain;
    const error = new CycleError(
      `These rows form a loop: ${shown.join(' → ')}. Change one of their relations to break it.`,
      chain,
    );
    culprits.set(error, { field: loop[0].field, rows: loop.map(({ row }) => row) });
    for (const node of stuck) this.fail(node, error);
  }

  private fail({ field, row }: ValueNode, error: ComputedError): void {
    const { onFault, onExcused, excused } = this.options;
    const isExcused =
      error.cause instanceof MalformedInput ||
      (error instanceof ComputeError && excused?.has(field));
    const report = onFault ?? (isExcused ? onExcused : undefined);
    if (!report) throw error;
    report(field, row, error);
  }
}
