import type { Aggregated, Key } from '../dialects/store';
import type { Term } from '../dialects/terms';
import { unique } from '../graph/collections';
import { type Branch, type RollupField, aggregatedRows } from '../graph/model';
import { totalsOf } from '../graph/steps';
import type { Context } from './context';
import { AFRESH, type Task, combine, isTermList, netOf } from './task';
import { findOwners, lockForReading } from './traversal';
import type { Workspace } from './workspace';

type Change = readonly [Key, Task];

/**
 * Turns the terms of the last branch but one, which name the rows that have been linked or unlinked,
 * into the values of those rows. If an invoice moves to another customer, one of the two gains what its
 * lines added up to before this transaction, and the other loses it. What the transaction did to the
 * lines has entries of its own, which reach the invoice's present customer.
 *
 * @param lookups All the changes to the field's rows whose owners are still to be found.
 */
export async function valuesOfLinks(
  { channel }: Context,
  workspace: Workspace,
  links: Branch,
  changes: readonly Change[],
  lookups: ReadonlyMap<Branch, ReadonlyMap<Key, Task>>,
): Promise<Change[]> {
  const field = links.field as RollupField;
  const rows = aggregatedRows(field);
  const terms = changes.flatMap(([, task]) => (isTermList(task) ? netOf(task) : []));
  if (terms.length === 0) return changes.map(([key, task]) => [key, isTermList(task) ? [] : task]);

  const linked = unique(terms.flatMap(([count, key]) => (count > 0 ? key : [])));
  const lock = workspace.options.locking ? lockForReading(rows) : 'none';
  if (lock !== 'none') await workspace.load(rows.origin.hop.to, linked, lock);
  // Once we hold the owners, nobody else can pass a change to these rows on to them.
  await findOwners(
    workspace,
    links,
    changes.map(([key]) => key),
  );
  await workspace.writeInputsOf(field);
  const subtotals = await channel.store.subtotals(field, unique(terms.map(([, key]) => key)));
  // If another program has changed a row, the owner doesn't hold its new value yet. Nor would it be
  // corrected later, once the row is unlinked.
  const mayBeAhead =
    terms.some(([count]) => count < 0) && (await channel.journal.mayHavePending(rows.topic));
  if (!subtotals || mayBeAhead) return changes.map(([key]) => [key, AFRESH]);

  const now = new Map(subtotals.map((each) => [each.owner, asTerms(field, each)]));
  const before = (key: Key): Task =>
    combine(now.get(key) ?? [], times(-1, orNone(lookups.get(rows)?.get(key))));
  return changes.map(([key, task]) => [
    key,
    isTermList(task)
      ? netOf(task).reduce<Task>((all, [count, row]) => combine(all, times(count, before(row))), [])
      : task,
  ]);
}

/** Terms with the same totals: one row that has the whole sum, and the others with 0. */
function asTerms(field: RollupField, { results }: Aggregated): Term[] {
  const totals = totalsOf(field)!;
  const sum = (results[totals.indexOf('sum')] ?? '0') as string;
  const count = Number(results[totals.indexOf('count')] ?? 1);
  return [
    [1, sum],
    [count - 1, '0'],
  ];
}

function orNone(task: Task | undefined): Task {
  return task === undefined ? [] : task;
}

function times(factor: number, task: Task): Task {
  return isTermList(task) ? task.map(([rows, value]) => [factor * rows, value]) : AFRESH;
}
