import type { Context } from '../engine/context';
import type { Row } from '../engine/row';
import { loadInputs } from '../engine/traversal';
import type { Workspace } from '../engine/workspace';
import type { RunningField } from '../graph/model';

/** Loads the rows of a running total's group, and returns those up to and including this one, in order. */
export async function rowsUpTo(
  { channel }: Context,
  workspace: Workspace,
  field: RunningField,
  row: Row,
): Promise<{ row: Row; adds: boolean }[]> {
  const { table, root, group } = field;
  const key = row.link(group.origin.hop.to)!;
  const all = (await channel.sequences.readGroups(field, [key])).get(key)?.rows ?? [];
  const earlier = all.slice(0, all.findIndex(([each]) => each === row.key) + 1);
  await workspace.load(
    table.key,
    earlier.map(([each]) => each),
    'none',
  );
  const found = earlier.map(([each, amount]) => ({
    row: workspace.row(table, each)!,
    adds: amount !== null,
  }));
  await loadInputs(
    workspace,
    root,
    found.map((each) => each.row),
    (branch) => branch !== group,
  );
  return found;
}
