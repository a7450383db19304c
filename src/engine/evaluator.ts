import type { Aggregated, Cell, Key } from '../dialects/store';
import { ComputeError, type ComputedError, DefinitionError } from '../errors';
import type { Field, GetterField, RollupField } from '../graph/model';
import { getterCell, rollupCell } from './cell-values';
import type { Context } from './context';
import type { Row } from './row';
import { GetterRunner } from './run-getter';
import { leadsForward, loadInputs, related } from './traversal';
import type { Workspace } from './workspace';

/** Computes fields from all their inputs, as the workspace has them now. */
export class Evaluator {
  private readonly getters: GetterRunner;

  constructor(
    private readonly context: Context,
    private readonly workspace: Workspace,
  ) {
    this.getters = new GetterRunner(workspace, context.driver);
  }

  /** The function that computes a row, if nothing has to be fetched for it. */
  ready(field: Field): ((row: Row) => Cell) | undefined {
    const readsOwnRow = field.kind === 'getter' && field.root.branches.length === 0;
    return readsOwnRow ? this.gettersOf(field) : undefined;
  }

  /** Fetches what these rows need in bulk, and returns the function that computes one. */
  async prepare(field: Field, rows: readonly Row[]): Promise<(row: Row) => Cell> {
    if (field.kind === 'getter') {
      await loadInputs(this.workspace, field.root, rows);
      return this.gettersOf(field);
    }
    const results = await this.aggregate(field, rows);
    return (row) => rollupCell(field, results(row), this.context);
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
    // Only an owner that we read without a lock can have gone since.
    return ({ key }) => byKey.get(key) ?? [key, null];
  }

  /** Names the field and the row that an error came from. */
  blame(field: Field, row: Row, cause: unknown): ComputedError {
    if (cause instanceof DefinitionError) return cause;
    const reason = (cause as Error | undefined)?.message ?? String(cause);
    const remedy =
      field.kind === 'getter' ? 'its inputs or its getter' : 'its inputs or its column';
    const subject = row.describe(field, this.context.driver);
    return new ComputeError(`${subject} can't be computed: ${reason}. Mend ${remedy}.`, { cause });
  }

  private gettersOf(field: GetterField): (row: Row) => Cell {
    return (row) => getterCell(field, this.getters.run(field, row), this.context);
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
