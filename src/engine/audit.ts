import type { Key } from '../dialects/store';
import { entryOf } from '../graph/collections';
import {
  type Column,
  type Field,
  type Graph,
  type Table,
  dependentsOf,
  readsClock,
} from '../graph/model';
import { typedInputsOf } from '../graph/typed-inputs';
import type { Agenda } from './agenda';
import { sameDbValue } from './db-values';
import type { Context } from './context';
import { Evaluator } from './evaluator';
import { Row, linksOf } from './row';
import { totalsOfGroups } from './running-sum';
import { Workspace } from './workspace';

/** Fields of one table that are checked together, in one scan of the table. */
export interface Sweep {
  readonly table: Table;
  readonly fields: Field[];
  /** The rows read each other, so none can be repaired until the whole table has been checked. */
  readonly recursive: boolean;
  /** The groups of each running total that have been checked. A batch checks its rows' groups whole. */
  readonly checkedGroups: Map<Field, Set<Key>>;
  /** The fields that couldn't be computed for some row. */
  readonly failed: Set<Field>;
}

/** Plans the sweeps that check these fields and every stored field that they read, inputs first. */
export function sweepsFor({ strata }: Graph, wanted: readonly Field[]): Sweep[] {
  const needed = new Set(wanted);
  const feedsNeeded = ({ column }: Field): boolean =>
    dependentsOf(column).some((field) => needed.has(field));
  for (const { fields } of strata.toReversed()) {
    if (fields.some(feedsNeeded)) fields.forEach((field) => needed.add(field));
  }

  const sweeps: Sweep[] = [];
  for (const { fields, recursive } of strata) {
    for (const field of fields.filter((each) => needed.has(each))) {
      const last = sweeps.at(-1);
      if (last?.table === field.table && last.recursive === recursive) last.fields.push(field);
      else sweeps.push(sweepOf(field, recursive));
    }
  }
  return sweeps;
}

function sweepOf(field: Field, recursive: boolean): Sweep {
  const { table } = field;
  return { table, fields: [field], recursive, checkedGroups: new Map(), failed: new Set() };
}

/**
 * The inputs that a finished sweep has shown to be of their columns' types. A getter fails on a
 * malformed input, so one that has run on every row vouches for those of its own table.
 */
export function wellFormedInputsOf({ fields, failed }: Sweep): Column[] {
  return fields
    .filter((field) => field.kind === 'getter' && !field.root.admits && !failed.has(field))
    .flatMap(({ root }) => typedInputsOf(root));
}

export interface AuditedBatch {
  /** Where the next batch starts; absent after the last. */
  readonly resumeAfter: Key | undefined;
  readonly rows: number;
  /** How many values of the `counted` fields were checked. */
  readonly checked: number;
}

/**
 * Checks a batch of rows against their stored inputs, and adds each value that disagrees to
 * `suspects`. Stored inputs are enough: if every value agrees with its direct inputs, then all of
 * them agree with the raw data.
 */
export async function auditBatch(
  context: Context,
  { table, fields, checkedGroups, failed }: Sweep,
  after: Key | undefined,
  counted: readonly Field[],
  suspects: Agenda,
): Promise<AuditedBatch> {
  const { store } = context.channel;
  const workspace = Workspace.forReading(store);
  const evaluator = new Evaluator(context, workspace, true);
  const found = await store.scan(table, after, store.batchSize);
  // The workspace indexes rows by key, which is wasted if each field reads only its own row.
  const batch = fields.every((field) => evaluator.ready(field))
    ? found.map((values) => new Row(table, values, 'none', 0))
    : workspace.adopt(table, found);

  let checked = 0;
  for (const field of fields) {
    const { root, column } = field;
    const rows = batch.filter((row) => row.belongsTo(root));
    if (counted.includes(field)) checked += rows.length;
    if (field.kind === 'running') {
      const seen = entryOf(checkedGroups, field, Set<Key>);
      const groups = linksOf(rows, field.group.origin.hop.to).filter((group) => !seen.has(group));
      groups.forEach((group) => seen.add(group));
      const wrong =
        groups.length > 0
          ? await totalsOfGroups(context, workspace, field, groups, () => false)
          : [];
      for (const [key] of wrong) suspects.note(root, key);
      continue;
    }
    const evaluate = await evaluator.prepare(field, rows);
    for (const row of rows) {
      try {
        if (!sameDbValue(column, row.values[column.slot], evaluate(row)))
          suspects.note(root, row.key);
      } catch {
        // The pass that follows tries again with corrected inputs, and reports what still fails.
        suspects.note(root, row.key);
        failed.add(field);
      }
    }
    for (const key of await misremembered(context, field, evaluator.takeNotes()))
      suspects.note(root, key);
  }
  const resumeAfter = batch.length === store.batchSize ? batch.at(-1)!.key : undefined;
  return { resumeAfter, rows: batch.length, checked };
}

/** The rows whose notes would make a later value wrong, even if the present one is right. Totals may go without a note. */
async function misremembered(
  { channel: { journal } }: Context,
  field: Field,
  expected: ReadonlyMap<Key, string | null> | undefined,
): Promise<Key[]> {
  if (!expected || !journal.notes) return [];
  const keys = [...expected.keys()];
  const noted = await journal.notes.recall(field, keys);
  const isNeeded = (key: Key): boolean => readsClock(field) && expected.get(key) !== null;
  return keys.filter((key) =>
    noted.has(key) ? noted.get(key) !== expected.get(key) : isNeeded(key),
  );
}
