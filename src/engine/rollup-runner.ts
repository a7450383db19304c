import type { Aggregated, DbValue, Key } from '../dialects/store';
import { type Term, numeralOf } from '../dialects/terms';
import { type RollupField, aggregatedRows } from '../graph/model';
import { keepsNotes, startsFromColumn, totalsOf } from '../graph/steps';
import type { Context } from './context';
import { unitsOf } from './db-values';
import { exactSum } from './exact-sum';
import { termsThatCount } from './filter-terms';
import type { Row } from './row';
import { MOST_LOOKUPS, type TermsByRow, netOf } from './task';
import { loadInputs, mustBeLoaded, related } from './traversal';
import type { Workspace } from './workspace';

/** Gets the results of a rollup's aggregate: from its terms where that is possible, and else from its rows. */
export class RollupRunner {
  /** @param notes Gets the new notes of the rows' totals. */
  constructor(
    private readonly context: Context,
    private readonly workspace: Workspace,
    private readonly notes: Map<Key, string | null>,
  ) {}

  async run(
    field: RollupField,
    rows: readonly Row[],
    given: TermsByRow = new Map(),
  ): Promise<(row: Row) => Aggregated> {
    const isFiltered = field.splitFilter && given.size > 0;
    const terms = isFiltered
      ? await termsThatCount(this.context, this.workspace, field, given)
      : given;
    const found = new Map<Key, Aggregated>();
    const noted = await this.recall(field, [...terms.keys()]);
    const stepped = totalsOf(field)
      ? addTerms(field, terms, noted)
      : await this.countOccurrences(field, terms);
    // An owner that has a note keeps it, however few rows it has left.
    for (const [{ key: owner }, results] of stepped)
      found.set(owner, { owner, results, isLarge: true });

    const rest = rows.filter(({ key }) => !found.has(key));
    if (rest.length > 0)
      for (const each of await this.read(field, rest)) found.set(each.owner, each);

    for (const row of keepsNotes(field) ? rows : []) {
      const { isLarge, results } = found.get(row.key) ?? {};
      const mayHaveNote = noted.has(row.key) || !terms.has(row);
      if (isLarge || mayHaveNote) this.notes.set(row.key, isLarge ? noteOf(results!) : null);
    }
    // An owner is missing only if we read it without a lock, and it has been deleted since.
    return ({ key }) => found.get(key) ?? { owner: key, results: [] };
  }

  private async recall(field: RollupField, rows: readonly Row[]): Promise<Map<Key, string>> {
    const { notes } = this.context.channel.journal;
    if (!notes || !keepsNotes(field) || rows.length === 0) return new Map();
    return notes.recall(
      field,
      rows.map(({ key }) => key),
    );
  }

  /** A value is new if the rows that have just come are all that have it, and gone if none has it. */
  private async countOccurrences(
    field: RollupField,
    terms: TermsByRow,
  ): Promise<Map<Row, DbValue[]>> {
    const stepped = new Map<Row, DbValue[]>();
    const changes = [...terms].map(([row, each]) => [row, netOf(each)] as const);
    const lookups = changes.reduce((sum, [, net]) => sum + net.length, 0);
    if (changes.length === 0 || lookups > MOST_LOOKUPS) return stepped;

    await this.workspace.writeInputsOf(field);
    for (const [row, net] of changes) {
      let distinct = Number(unitsOf(row.values[field.column.slot], 0));
      for (const [gained, value] of net) {
        const now = (await this.context.channel.store.occurrences(field, row.key, value)) ?? NaN;
        distinct += now >= gained ? Number(now > 0) - Number(now > gained) : NaN;
      }
      if (distinct >= 0) stepped.set(row, [String(distinct)]);
    }
    return stepped;
  }

  private async read(field: RollupField, owners: readonly Row[]): Promise<Aggregated[]> {
    const { workspace } = this;
    if (workspace.options.locking) await loadInputs(workspace, field.root, owners, mustBeLoaded);
    await workspace.writeInputsOf(field);
    const isBehind = workspace.hasUnwritten(aggregatedRows(field));
    return this.context.channel.store.aggregate(
      field,
      owners.map(({ key }) => key),
      isBehind ? await this.unwritten(field, owners) : undefined,
    );
  }

  /** The aggregated rows whose changes a dry pass keeps to itself. */
  private async unwritten(field: RollupField, owners: readonly Row[]): Promise<Row[]> {
    await loadInputs(this.workspace, field.root, owners);
    const reached = field.path.reduce(
      (rows, branch) => [...new Set(rows.flatMap((row) => related(this.workspace, branch, row)))],
      owners,
    );
    return reached.filter(({ changed }) => changed.length > 0);
  }
}

/** The new totals of the owners whose old ones are known. */
function addTerms(
  field: RollupField,
  terms: TermsByRow,
  noted: ReadonlyMap<Key, string>,
): Map<Row, DbValue[]> {
  const stepped = new Map<Row, DbValue[]>();
  for (const [row, changes] of terms) {
    const before = startsFromColumn(field)
      ? [String(row.values[field.column.slot])]
      : (JSON.parse(noted.get(row.key) ?? '[]') as string[]);
    const after = totalsOf(field)!.map((total, index) =>
      exactSum([
        [1, String(before[index])],
        ...changes.map(([rows, value]): Term => [rows, total === 'sum' ? numeralOf(value) : '1']),
      ]),
    );
    if (!after.includes(undefined)) stepped.set(row, after);
  }
  return stepped;
}

/** Equal totals give equal notes. It is null for a sum that isn't a number. */
function noteOf(totals: readonly DbValue[]): string | null {
  const texts = totals.map((total) => exactSum([[1, (total as string | null) ?? '0']]));
  return texts.includes(undefined) ? null : JSON.stringify(texts);
}
