import type { Key } from '../dialects/store';
import type { Filtered } from '../dialects/terms';
import { aggregateOf } from '../graph/aggregates';
import { unique } from '../graph/collections';
import { type RollupField, type Through, aggregatedRows, sourcesUnder } from '../graph/model';
import type { Context } from './context';
import { MOST_LOOKUPS, type TermsByRow, netOf } from './task';
import { loadInputs, lockForReading } from './traversal';
import type { Workspace } from './workspace';

type Change = readonly [rows: number, ...Filtered];

/**
 * Keeps the terms of the rows that count under a filter which crosses relations. If a line is added to
 * a sum of toys, its term names its product, and here we ask whether that is a toy. The caller holds
 * the owners. The result is empty if they must be computed afresh.
 */
export async function termsThatCount(
  { channel }: Context,
  workspace: Workspace,
  field: RollupField,
  terms: TermsByRow,
): Promise<TermsByRow> {
  const { far } = field.splitFilter!;
  const changesByRow = [...terms].map(
    ([row, each]) =>
      [
        row,
        netOf(each).map(([rows, json]): Change => [rows, ...(JSON.parse(json) as Filtered)]),
      ] as const,
  );
  const all = changesByRow.flatMap(([, changes]) => changes);
  const keysOf = (changes: readonly Change[], index: number): (Key | null)[] =>
    unique(changes.flatMap(([, , passes, ...keys]) => (passes ? [keys[index]] : [])));
  if (far.flatMap((_, index) => keysOf(all, index)).length > MOST_LOOKUPS) return new Map();

  await workspace.writeInputsOf(field);
  const passing = far.map(() => new Set<Key | null>());
  for (const [index, through] of far.entries()) {
    await lockFarRows(
      workspace,
      through,
      keysOf(
        all.filter(([rows]) => rows > 0),
        index,
      ),
    );
    for (const key of keysOf(all, index)) {
      const passes = await channel.store.passes(through, key);
      if (passes === undefined) return new Map();
      if (passes) passing[index].add(key);
    }
  }
  // If another program has changed a product, a line that has gone was counted by what it was before.
  const hasLosses = all.some(([rows, , passes]) => rows < 0 && passes);
  for (const { topic } of hasLosses ? sourcesUnder(aggregatedRows(field)).slice(1) : [])
    if (await channel.journal.mayHavePending(topic)) return new Map();

  const { countsFailures = false } = aggregateOf(field);
  const counts = ([, , passes, ...keys]: Change): boolean =>
    countsFailures !== (passes && keys.every((key, index) => passing[index].has(key)));
  return new Map(
    changesByRow.map(([row, changes]) => [
      row,
      changes.filter(counts).map(([rows, value]) => [rows, value]),
    ]),
  );
}

/** A transaction that changes one of these rows couldn't see the row that now points at it. */
async function lockFarRows(
  workspace: Workspace,
  { branch }: Through,
  keys: readonly (Key | null)[],
): Promise<void> {
  if (!workspace.options.locking) return;
  const { to } = branch.origin.hop;
  await workspace.load(
    to,
    keys.filter((key) => key !== null),
    lockForReading(branch),
  );
  await loadInputs(
    workspace,
    branch,
    keys.flatMap((key) => workspace.at(to, key)),
  );
}
