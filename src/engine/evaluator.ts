import type { Aggregated, DbValue, Key } from '../dialects/store';
import { ComputeError, type ComputedError, DefinitionError } from '../errors';
import type { Field, GetterField, RollupField } from '../graph/model';
import { getterToDbValue, rollupToDbValue } from './db-values';
import type { Context } from './context';
import { MalformedInput } from './malformed';
import type { Row } from './row';
import { GetterRunner } from './getter-runner';
import { inStoredForm } from './stored-forms';
import { leadsForward, loadInputs, related } from './traversal';
import type { Workspace } from './workspace';

/** The field and rows that each engine error names, so that hidden rows can be kept out of it. */
export const culprits = new WeakMap<
  Error,
  { readonly field: Field; readonly rows: readonly Row[] }
>();

/** Computes fields from all their inputs, as the workspace has them now. */
export class Evaluator {
  private readonly getters: GetterRunner;

  /** @param survivesRejection The transaction must go on if the database rejects a value. */
  constructor(
    private readonly context: Context,
    private readonly workspace: Workspace,
    private readonly survivesRejection: boolean,
  ) {
    this.getters = new GetterRunner(workspace, context);
  }

  /** Returns the function that computes a row, if that needs no query. Otherwise use `prepare`. */
  ready(field: Field): ((row: Row) => DbValue) | undefined {
    const readsOwnRow = field.kind === 'getter' && field.root.branches.length === 0;
    return readsOwnRow && !this.context.codec.isRewritten(field)
      ? this.gettersOf(field)
      : undefined;
  }

  /** Fetches what these rows need in bulk, and returns the function that computes one. */
  async prepare(field: Field, rows: readonly Row[]): Promise<(row: Row) => DbValue> {
    const { context } = this;
    if (field.kind === 'getter') await loadInputs(this.workspace, field.root, rows);
    const evaluate =
      field.kind === 'getter'
        ? this.gettersOf(field)
        : this.rollupsOf(field, await this.aggregate(field, rows));
    return context.codec.isRewritten(field)
      ? inStoredForm(context, field, rows, evaluate, this.survivesRejection)
      : evaluate;
  }

  async aggregate(field: RollupField, rows: readonly Row[]): Promise<(row: Row) => Aggregated> {
    const { workspace } = this;
    if (workspace.options.locking) await loadInputs(workspace, field.root, rows, leadsForward);

    const source = field.path.at(-1)!;
    const behind = workspace.hasUnwritten(source.table, ({ readers }) => readers.includes(source));
    if (behind) await workspace.write();
    const unwritten =
      behind && workspace.options.dry ? await this.unwritten(field, rows) : undefined;

    const keys = rows.map(({ key }) => key);
    const found = await this.context.channel.store.aggregate(field, keys, unwritten);
    const byKey = new Map<Key, Aggregated>(found.map((result) => [result[0], result]));
    // An owner is missing only if we read it without a lock, and it has been deleted since.
    return ({ key }) => byKey.get(key) ?? [key, null];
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

  private gettersOf(field: GetterField): (row: Row) => DbValue {
    return (row) => getterToDbValue(field, this.getters.run(field, row), this.context);
  }

  private rollupsOf(field: RollupField, resultOf: (row: Row) => Aggregated): (row: Row) => DbValue {
    return (row) => {
      const result = resultOf(row);
      if (result[3]) throw new MalformedInput(result[3], this.context);
      return rollupToDbValue(field, result, this.context);
    };
  }

  private async unwritten(field: RollupField, owners: readonly Row[]): Promise<Row[]> {
    await loadInputs(this.workspace, field.root, owners);
    const reached = field.path.reduce(
      (rows, branch) => [...new Set(rows.flatMap((row) => related(this.workspace, branch, row)))],
      owners,
    );
    return reached.filter(({ changed }) => changed.length > 0);
  }
}
