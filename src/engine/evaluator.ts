import type { DbValue, Key } from '../dialects/store';
import { ComputeError, type ComputedError, DefinitionError } from '../errors';
import { unique } from '../graph/collections';
import type { Field, GetterField, RollupField, RunningField } from '../graph/model';
import type { Context } from './context';
import { getterToDbValue } from './db-values';
import { GetterRunner } from './getter-runner';
import { MalformedInput } from './malformed';
import { RollupRunner } from './rollup-runner';
import { rollupToDbValue } from './rollup-values';
import type { Row } from './row';
import { evaluatorOf, totalsOfGroups } from './running-sum';
import { inStoredForm } from './stored-forms';
import type { TermsByRow } from './task';
import { loadInputs } from './traversal';
import type { Workspace } from './workspace';

/** The field and rows that each engine error names, so that hidden rows can be kept out of it. */
export const culprits = new WeakMap<
  Error,
  { readonly field: Field; readonly rows: readonly Row[] }
>();

export type Evaluate = (row: Row) => DbValue;

/** Computes fields from their inputs, as the workspace has them now. */
export class Evaluator {
  readonly rollups: RollupRunner;
  private readonly getters: GetterRunner;
  private readonly notes = new Map<Key, string | null>();

  /** @param survivesRejection The transaction must go on if the database rejects a value. */
  constructor(
    private readonly context: Context,
    private readonly workspace: Workspace,
    private readonly survivesRejection: boolean,
  ) {
    this.getters = new GetterRunner(workspace, context, this.notes);
    this.rollups = new RollupRunner(context, workspace, this.notes);
  }

  /** Returns the function that computes a row, if that needs no query. Otherwise use `prepare`. */
  ready(field: Field): Evaluate | undefined {
    const readsOwnRow = field.kind === 'getter' && field.root.branches.length === 0;
    return readsOwnRow && !this.context.codec.isRewritten(field)
      ? this.gettersOf(field)
      : undefined;
  }

  /** Fetches what these rows need in bulk, and returns the function that computes one. */
  async prepare(field: Field, rows: readonly Row[], terms?: TermsByRow): Promise<Evaluate> {
    const { context } = this;
    if (field.kind === 'running') return this.runningOf(field, rows);
    if (field.kind === 'getter') await loadInputs(this.workspace, field.root, rows);
    const evaluate =
      field.kind === 'getter' ? this.gettersOf(field) : await this.rollupsOf(field, rows, terms);
    return context.codec.isRewritten(field)
      ? inStoredForm(context, field, rows, evaluate, this.survivesRejection)
      : evaluate;
  }

  /** What the journal should remember about the rows of the field that was computed last. */
  takeNotes(): Map<Key, string | null> | undefined {
    if (this.notes.size === 0) return undefined;
    const notes = new Map(this.notes);
    this.notes.clear();
    return notes;
  }

  /** Wraps `cause` in an error that names the field and the row. */
  errorFor(field: Field, row: Row, cause: unknown): ComputedError {
    if (cause instanceof DefinitionError) return cause;
    const reason = (cause as Error | undefined)?.message ?? String(cause);
    const remedy =
      cause instanceof MalformedInput
        ? 'that value'
        : field.kind === 'getter'
          ? 'its inputs or its getter'
          : 'its inputs or its column';
    const subject = row.describe(field, this.context);
    const error = new ComputeError(`${subject} can't be computed: ${reason}. Mend ${remedy}.`, {
      cause,
    });
    culprits.set(error, { field, rows: [row] });
    return error;
  }

  private gettersOf(field: GetterField): Evaluate {
    return (row) => getterToDbValue(field, this.getters.run(field, row), this.context);
  }

  private async rollupsOf(
    field: RollupField,
    rows: readonly Row[],
    terms: TermsByRow | undefined,
  ): Promise<Evaluate> {
    const resultOf = await this.rollups.run(field, rows, terms);
    return (row) => {
      const { results, malformed } = resultOf(row);
      if (malformed) throw new MalformedInput(malformed, this.context);
      return rollupToDbValue(field, results, this.context);
    };
  }

  private async runningOf(field: RunningField, rows: readonly Row[]): Promise<Evaluate> {
    const groups = unique(rows.map((row) => row.link(field.group.origin.hop.to)!));
    const wanted = new Set(rows.map(({ key }) => key));
    const { context, workspace } = this;
    return evaluatorOf(
      await totalsOfGroups(context, workspace, field, groups, (key) => wanted.has(key)),
    );
  }
}
