import type { Key, Lock } from '../dialects/store';
import { type Branch, type Source, isBranch, sourcesUnder } from '../graph/model';
import { type Row, linksOf } from './row';
import type { Workspace } from './workspace';

/** The loaded rows of a branch that belong to `row`. */
export function related(workspace: Workspace, branch: Branch, row: Row): readonly Row[] {
  const { from, to } = branch.origin.hop;
  const rows = workspace.at(to, row.link(from));
  return branch.admits ? rows.filter((each) => each.belongsTo(branch)) : rows;
}

/** Loads what these rows read, down every branch that is `wanted`. */
export async function loadInputs(
  workspace: Workspace,
  source: Source,
  rows: readonly Row[],
  wanted?: (branch: Branch) => boolean,
): Promise<void> {
  for (const branch of source.branches) {
    if (wanted && !wanted(branch)) continue;
    const { from, to } = branch.origin.hop;
    const lock = workspace.options.locking ? lockForReading(branch) : 'none';
    await workspace.load(to, linksOf(rows, from), lock);
    if (branch.branches.length === 0) continue;
    const reached = rows.flatMap((row) => related(workspace, branch, row));
    await loadInputs(workspace, branch, reached, wanted);
  }
}

/**
 * Finds the rows whose field reads the rows at these keys of a branch. The rows on the way, except
 * those of junction tables, are locked, so that no other transaction can link to one unnoticed.
 */
export async function findOwners(
  workspace: Workspace,
  branch: Branch,
  keys: readonly Key[],
): Promise<(key: Key | null) => readonly Row[]> {
  const { source, hop } = branch.origin;
  await workspace.load(hop.from, keys, source.entity.isJunction ? 'none' : 'update');
  const parentsAt = (key: Key | null): readonly Row[] =>
    workspace.at(hop.from, key).filter((row) => row.belongsTo(source));
  if (!isBranch(source)) return parentsAt;

  const { to } = source.origin.hop;
  const ownersOf = await findOwners(workspace, source, linksOf(keys.flatMap(parentsAt), to));
  return (key) => parentsAt(key).flatMap((row) => ownersOf(row.link(to)));
}

/**
 * Chooses the lock for a row that we read through our own foreign key. Suppose we insert a line
 * while another transaction changes its product's price. It can't see our uncommitted line, so one
 * of us must wait for the other. A shared lock is enough, unless we may go on to update the
 * product: two transactions that both hold a shared lock and then update would deadlock.
 */
export function lockForReading({ field, table, origin: { hop } }: Branch): Lock {
  if (!hop.forward) return 'none';
  const readsBack = (source: Source): boolean => source.origin?.hop.to === hop.from;
  const updated = table === field.table || hop.from.table.sources.some(readsBack);
  return updated ? 'update' : 'share';
}

/** Whether an aggregate's own query wouldn't do: some of the rows must be locked, or known not to be hidden. */
export function mustBeLoaded(branch: Branch): boolean {
  return sourcesUnder(branch).some(({ origin, isFiltering }) => origin!.hop.forward || isFiltering);
}
