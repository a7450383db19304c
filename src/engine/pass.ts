import type { DbValue, Key } from '../dialects/store';
import type { Term } from '../dialects/terms';
import { ComputeError, type ComputedError, CycleError } from '../errors';
import { groupBy } from '../graph/collections';
import { type Field, type RunningField, type Stratum, insertsMissing } from '../graph/model';
import { keepsNotes } from '../graph/steps';
import type { Agenda } from './agenda';
import { batchesOf } from './batches';
import { roundedUnits, sameDbValue, scaleOf, unitsToDbValue } from './db-values';
import type { Context } from './context';
import { totalAfter } from './deltas';
import { type Evaluate, Evaluator, culprits } from './evaluator';
import { MalformedInput } from './malformed';
import { MissingOwners } from './missing-owners';
import { findLoop, waves } from './topological-order';
import { type Postpones, type ValueNode, planFrom } from './plan';
import { Propagation, type PropagationOptions } from './propagation';
import type { Row } from './row';
import { evaluatorOf } from './running-sum';
import { RunningTotals } from './running-totals';
import { DueRows } from './due-rows';
import { loadNodes, takeTasks } from './due-values';
import { AFRESH, isTermList } from './task';
import { loadInputs } from './traversal';
import type { MissingListener, Workspace } from './workspace';

export interface PassOptions extends PropagationOptions {
  readonly onChange?: (field: Field, row: Row, from: DbValue, to: DbValue) => void;
  /** The fields whose changes `onChange` needn't be told. */
  readonly ignores?: (field: Field) => boolean;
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
  readonly onMissing?: MissingListener;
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
  private readonly missingOwners: MissingOwners;

  constructor(
    private readonly context: Context,
    private readonly agenda: Agenda,
    private readonly workspace: Workspace,
    private readonly options: PassOptions,
  ) {
    this.evaluator = new Evaluator(context, workspace, options.onFault !== undefined);
    this.missingOwners = new MissingOwners(context, agenda, workspace, (field, row, error) =>
      this.fail({ field, row }, error),
    );
  }

  async run(): Promise<void> {
    const { agenda } = this;
    do {
      for (const stratum of this.context.graph.strata) {
        const [field] = stratum.fields;
        if (!stratum.fields.some((each) => agenda.has(each))) continue;
        if (stratum.recursive) await this.solveTogether(stratum);
        else if (field.kind === 'running') await this.solveRunning(field, stratum);
        else await this.solveInBatches(stratum);
      }
    } while (await this.missingOwners.insert());
    await this.workspace.write();
  }

  /**
   * In a stratum that isn't recursive, no row reads another. So we work in batches, and memory use
   * doesn't grow with the rows that are loaded.
   */
  private async solveInBatches(stratum: Stratum): Promise<void> {
    const [field] = stratum.fields;
    const tasks = await this.takeTasks(field);
    for (const keys of batchesOf(tasks.keys(), this.context.channel.store.batchSize))
      await this.solveBatch(stratum, keys, tasks);
  }

  private solveRunning(field: RunningField, stratum: Stratum): Promise<void> {
    const { context, agenda, workspace, options } = this;
    const isReported = options.onChange !== undefined && !options.ignores?.(field);
    return new RunningTotals(field, context, agenda, workspace, {
      ...options,
      isObserved: isReported || !!(options.tryWrite ?? options.failAllWith),
      store: (keys, totals) => this.solveBatch(stratum, keys, new DueRows(), evaluatorOf(totals)),
    }).solve();
  }

  private async solveBatch(
    stratum: Stratum,
    keys: readonly Key[],
    tasks: DueRows,
    evaluate?: Evaluate,
  ): Promise<void> {
    const [field] = stratum.fields;
    if (this.workspace.isFull) await this.workspace.trim();
    const nodes = await this.loadNodes(field, keys, tasks);
    if (this.options.hasSetAside) await this.reclaim(nodes);
    await this.compute(field, nodes, stratum, evaluate);
  }

  private async solveTogether(stratum: Stratum): Promise<void> {
    const { workspace } = this;
    const { store } = this.context.channel;
    const due = [];
    for (const field of stratum.fields) due.push({ field, tasks: await this.takeTasks(field) });
    let dueNodes: ValueNode[] = [];
    for (const { field, tasks } of due) {
      if (tasks.size > 0)
        dueNodes = dueNodes.concat(await this.loadNodes(field, [...tasks.keys()], tasks));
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

  private async takeTasks(field: Field): Promise<DueRows> {
    const { agenda } = this;
    if (insertsMissing(field) && agenda.hasRefill(field)) await this.missingOwners.noteAll(field);
    return takeTasks(field, agenda, this.workspace, this.context);
  }

  /** Also removes the notes of the keys that have no row. */
  private async loadNodes(
    field: Field,
    keys: readonly Key[],
    tasks: DueRows,
  ): Promise<ValueNode[]> {
    const { workspace } = this;
    const nodes = await loadNodes(field, keys, tasks, workspace);
    if (nodes.length === keys.length || !keepsNotes(field)) return nodes;
    const missing = keys.filter((key) => !workspace.row(field.table, key));
    await this.keep(field, new Map(missing.map((key) => [key, null])));
    return nodes;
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
      if (field.kind !== 'rollup' || !field.incremental) continue;
      const resultOf = await this.evaluator.rollups.run(field, rows);
      for (const node of nodes) {
        const {
          results: [total],
          malformed,
        } = resultOf(node.row);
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

  /** @param given Computes the nodes, if the caller has worked their values out. */
  private async compute(
    field: Field,
    nodes: readonly ValueNode[],
    stratum: Stratum,
    given?: Evaluate,
  ): Promise<void> {
    const { evaluator, workspace, options } = this;
    const { column } = field;
    const { failAllWith, takesNoDeltas } = options;
    if (failAllWith) return nodes.forEach((node) => this.fail(node, failAllWith));
    if (takesNoDeltas?.has(field)) for (const node of nodes) node.task = AFRESH;
    const totals = nodes.map(totalAfter);
    const others = nodes.filter((_, index) => totals[index] === undefined);
    const evaluate =
      others.length > 0 && (given ?? evaluator.ready(field) ?? (await this.prepare(field, others)));

    const propagation = new Propagation(
      field,
      stratum,
      nodes.length,
      workspace,
      this.agenda,
      options,
    );
    for (let index = 0; index < nodes.length; index++) {
      const [node, total] = [nodes[index], totals[index]];
      const { row } = node;
      let value: DbValue;
      try {
        if (total !== undefined) value = unitsToDbValue(column, total, this.context);
        else value = evaluate && row.belongsTo(field.root) ? evaluate(row) : null;
      } catch (cause) {
        this.fail(node, evaluator.errorFor(field, row, cause));
        continue;
      }
      const from = row.values[column.slot];
      if (sameDbValue(column, from, value)) continue;
      const rejection = options.tryWrite && (await options.tryWrite(field, row, value));
      if (rejection) this.fail(node, evaluator.errorFor(field, row, rejection));
      else {
        propagation.set(node, value);
        options.onChange?.(field, row, from, value);
      }
    }
    const notes = evaluator.takeNotes();
    if (notes) await this.keep(field, notes);
    await propagation.finish();
  }

  /** A dry pass takes no terms, as the rows and notes that they are applied to lack its corrections. */
  private prepare(field: Field, nodes: readonly ValueNode[]): Promise<Evaluate> {
    const terms = new Map<Row, readonly Term[]>();
    for (const { row, task } of this.workspace.options.dry ? [] : nodes)
      if (isTermList(task)) terms.set(row, task);
    return this.evaluator.prepare(
      field,
      nodes.map(({ row }) => row),
      terms,
    );
  }

  private async keep(field: Field, notes: ReadonlyMap<Key, string | null>): Promise<void> {
    if (notes.size > 0 && !this.workspace.options.dry)
      await this.context.channel.journal.notes?.replace(field, notes);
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

  private fail({ field, row }: Pick<ValueNode, 'field' | 'row'>, error: ComputedError): void {
    const { onFault, onExcused, excused } = this.options;
    const isExcused =
      error.cause instanceof MalformedInput ||
      (error instanceof ComputeError && excused?.has(field));
    const report = onFault ?? (isExcused ? onExcused : undefined);
    if (!report) throw error;
    report(field, row, error);
  }
}
