import {
  ALL_ROWS,
  type Backfills,
  type DueRange,
  parseRange,
  rangeText,
} from '../dialects/backfills';
import type { Key, KeyRange, Store } from '../dialects/store';
import { memoize, unique } from '../graph/collections';
import { fieldsReading, storedInputsOf } from '../graph/dependencies';
import {
  type Field,
  type Graph,
  type Stratum,
  type Table,
  insertsMissing,
  topicsOf,
} from '../graph/model';
import { Agenda } from './agenda';
import type { Context } from './context';
import { ownersToInsert } from './missing-owners';
import type { PassOptions } from './pass';
import { checkTriggers } from './take-entries';

// A backfill computes a field for all rows, a batch to a transaction. Whoever starts one also starts one
// for each field that reads it, and those wait until it has ended. So a batch of lines needn't pass its
// new amounts on to the invoices, and doesn't lock them.

/** How many batches a worker splits off for itself, so that others can work on the rest. */
const BATCHES_PER_SHARE = 10;
/** In a tree, a smaller batch would more often compute a parent from children that are still null. */
const LEAST_ROWS_OF_A_TREE = 500;
/** Each search for missing owners reads all the rows that may name one. */
const LEAST_OWNERS_INSERTED = 1000;

/** The fields that are filled together: those of one stratum on one table. */
interface Unit {
  readonly stratum: Stratum;
  readonly table: Table;
  readonly fields: readonly Field[];
}

export interface BatchOptions {
  readonly sizeOf: (field: Field) => number;
  /** Only these fields, which must include their stored inputs. */
  readonly fields?: ReadonlySet<Field>;
  /** The caller commits after each batch, so other workers can take what it puts back. */
  readonly isShared?: boolean;
}

/** Rows that the caller must compute before it commits. It may be empty. */
export interface Batch {
  readonly size: number;
  readonly agenda: Agenda;
  readonly postpones?: PassOptions['postpones'];
}

/** Takes the next batch out of the journal. It is `held` if all that could be filled now is in other workers' hands. */
export async function takeBatch(
  context: Context,
  options: BatchOptions,
): Promise<Batch | 'held' | 'done'> {
  const { graph, channel } = context;
  const { backfills } = channel.journal;
  if (!backfills?.mayWork) return 'done';
  await checkTriggers(context);
  const ranges = await backfills.list();
  await discardRemoved(graph, backfills, ranges);

  const units = unitsDue(graph, ranges).filter(
    ({ fields }) => options.fields?.has(fields[0]) ?? true,
  );
  for (const unit of units) {
    const inputs = storedInputsOf(graph, unit.fields[0]).filter(
      (input) => graph.fields.indexOf(input) < graph.fields.indexOf(unit.stratum.fields[0]),
    );
    const range = await backfills.claim(topicsOf(unit.fields), topicsOf(inputs));
    if (range) return cutBatch(context, backfills, unit, range, options);
  }
  await backfills.noteFilled();
  return units.length > 0 ? 'held' : 'done';
}

/** Ends every backfill, and puts all its rows on the agenda instead. */
export async function takeAllBackfills(context: Context, agenda: Agenda): Promise<void> {
  await endBackfills(context, (due) => {
    for (const field of due) agenda.noteRefill(field);
    return Promise.resolve(due);
  });
}

/** A field whose input is still to be filled keeps its backfill, for the rows that are inserted until then. */
export async function endBackfillsOfEmptyTables(context: Context): Promise<void> {
  await endBackfills(context, async (due) => {
    const withRows: Field[] = [];
    const hasRows = async (table: Table): Promise<boolean> =>
      (await context.channel.store.keysIn(table, ALL_ROWS, 1)).length > 0;
    for (const field of due) {
      const mayGainRows = insertsMissing(field) && (await hasRows(field.path[0].table));
      if (mayGainRows || (await hasRows(field.table))) withRows.push(field);
    }
    const needed = new Set([...withRows, ...fieldsReading(withRows)]);
    return due.filter((field) => !needed.has(field));
  });
}

/** How many rows each backfill has still to compute, and how many its table has. */
export async function rowsLeft({
  graph,
  channel,
}: Context): Promise<Map<Field, { left: number; total: number }>> {
  const ranges = (await channel.journal.backfills?.list()) ?? [];
  // A count reads the whole range, and the fields of one table often have the same ranges.
  const countsOf = memoize((table: Table) =>
    memoize((range: string) => channel.store.count(table, parseRange(range))),
  );
  const progress = new Map<Field, { left: number; total: number }>();
  for (const field of graph.fields) {
    const count = (range: KeyRange): Promise<number> => countsOf(field.table)(rangeText(range));
    for (const { range } of ranges.filter(({ topic }) => topic === field.root.topic)) {
      const left = (progress.get(field)?.left ?? 0) + (await count(range));
      progress.set(field, { left, total: await count(ALL_ROWS) });
    }
  }
  return progress;
}

async function endBackfills(
  { graph, channel }: Context,
  choose: (due: Field[]) => Promise<Field[]>,
): Promise<void> {
  const { backfills } = channel.journal;
  if (!backfills?.mayWork) return;
  const ranges = await backfills.list();
  await discardRemoved(graph, backfills, ranges);
  const ended = await choose(unitsDue(graph, ranges).flatMap(({ fields }) => fields));
  await backfills.discard(topicsOf(ended));
  await backfills.noteFilled();
}

async function cutBatch(
  context: Context,
  backfills: Backfills,
  { stratum, table, fields }: Unit,
  range: KeyRange,
  { sizeOf, isShared }: BatchOptions,
): Promise<Batch> {
  const { store } = context.channel;
  const { recursive } = stratum;
  const size = Math.max(sizeOf(fields[0]), recursive ? LEAST_ROWS_OF_A_TREE : 1);
  const agenda = new Agenda();
  agenda.scope = new Set(stratum.fields);

  // The rows of a tree read each other, so its workers would only wait for one another.
  if (isShared && !recursive && range.through === undefined) {
    const [end] = await store.keysIn(table, range, 1, BATCHES_PER_SHARE * size);
    if (end !== undefined) {
      await backfills.add(topicsOf(fields), [{ ...range, through: end }, { after: end }]);
      return { size: 0, agenda };
    }
  }

  // The range that starts the table stays in the journal until the table has all its rows.
  for (const field of range.after === undefined ? fields.filter(insertsMissing) : []) {
    const missing = await ownersToInsert(context, field, Math.max(size, LEAST_OWNERS_INSERTED));
    if (missing.length === 0) continue;
    for (const key of missing) agenda.note(field.root, key);
    await backfills.add(topicsOf(fields), [range]);
    return { size: missing.length, agenda };
  }

  const keys = await store.keysIn(table, range, size);
  for (const { root } of fields) for (const key of keys) agenda.note(root, key);
  const last = keys.length === size ? keys.at(-1)! : undefined;
  if (last === undefined) await backfills.noteFilled();
  else await backfills.add(topicsOf(fields), [{ ...range, after: last }]);
  const postpones = recursive && last !== undefined ? postponing(store, table, last) : undefined;
  return { size: keys.length, agenda, postpones };
}

/** A root's new path would reach the whole tree. The rows that a later batch will compute anyway are left out. */
function postponing(store: Store, filling: Table, last: Key): PassOptions['postpones'] {
  return async (table, keys) =>
    new Set(table === filling && keys.length > 0 ? await store.keysPast(table, keys, last) : []);
}

function unitsDue({ strata }: Graph, ranges: readonly DueRange[]): Unit[] {
  const due = new Set(ranges.map(({ topic }) => topic));
  return strata
    .flatMap((stratum) =>
      unique(stratum.fields.map(({ table }) => table)).map((table) => ({
        stratum,
        table,
        fields: stratum.fields.filter((field) => field.table === table),
      })),
    )
    .filter(({ fields }) => fields.some(({ root }) => due.has(root.topic)));
}

/** A later migration may have removed a field whose backfill hadn't ended. */
async function discardRemoved(
  graph: Graph,
  backfills: Backfills,
  ranges: readonly DueRange[],
): Promise<void> {
  const known = topicsOf(graph.fields);
  const removed = ranges.map(({ topic }) => topic).filter((topic) => !known.includes(topic));
  if (removed.length > 0) await backfills.discard(removed);
}
