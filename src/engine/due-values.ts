import type { Key } from '../dialects/store';
import type { Branch, Field, Source } from '../graph/model';
import { hasLinkTerms } from '../graph/steps';
import type { Agenda } from './agenda';
import { batchesOf } from './batches';
import type { Context } from './context';
import type { DueRows } from './due-rows';
import { valuesOfLinks } from './link-terms';
import { ValueNode } from './plan';
import { AFRESH, isTermList } from './task';
import { findOwners } from './traversal';
import type { Workspace } from './workspace';

/** Takes a field's work off the agenda, and returns a task for the key of each row that is due. */
export async function takeTasks(
  field: Field,
  agenda: Agenda,
  workspace: Workspace,
  context: Context,
): Promise<DueRows> {
  const { store } = context.channel;
  const tasks = agenda.takeTasks(field);
  const ownerLookups = agenda.takeOwnerLookups(field);
  if (agenda.takeRefill(field)) {
    for (let after: Key | undefined, more = true; more;) {
      const page = await store.scan(field.table, after, store.batchSize);
      for (const values of page) tasks.add((after = values[field.table.key.slot] as Key), AFRESH);
      more = page.length === store.batchSize;
    }
    return tasks;
  }
  for (const [branch, changes] of ownerLookups) {
    for (const batch of batchesOf(changes, store.batchSize)) {
      if (workspace.isFull) await workspace.trim();
      const keys = batch.map(([key]) => key);
      const hasTerms = batch.some(([, task]) => isTermList(task));
      const due =
        hasTerms && hasLinkTerms(branch)
          ? await valuesOfLinks(context, workspace, branch, batch, ownerLookups)
          : batch;
      // A junction row isn't locked, so it may have been deleted while we waited for its owner. Terms
      // must not reach that owner, so look again now that we hold it.
      if (hasTerms && workspace.options.locking && crossesJunction(branch))
        await findOwners(workspace, branch, keys);
      const ownersOf = await findOwners(workspace, branch, keys);
      for (const [key, task] of due) for (const owner of ownersOf(key)) tasks.add(owner.key, task);
    }
  }
  // A row that has gone may have been counted by what the far side of its filter was before.
  if ([...ownerLookups.keys()].some(({ isFiltering }) => isFiltering))
    for (const key of tasks.keys()) tasks.add(key, AFRESH);
  return tasks;
}

/**
 * Loads and locks the due rows, and returns a node for each. Rows that have been deleted, or never
 * had the field, are left out.
 */
export async function loadNodes(
  field: Field,
  keys: readonly Key[],
  tasks: DueRows,
  workspace: Workspace,
): Promise<ValueNode[]> {
  await workspace.load(field.table.key, keys, 'update');
  const nodes: ValueNode[] = [];
  for (const key of keys) {
    const row = workspace.row(field.table, key);
    if (row?.belongsTo(field.root)) nodes.push(new ValueNode(field, row, tasks.taskOf(key)));
    else if (row?.hasShed(field)) nodes.push(new ValueNode(field, row, AFRESH));
  }
  return nodes;
}

function crossesJunction({ origin: { source } }: Branch): boolean {
  const isBelowJunction = ({ entity, origin }: Source): boolean =>
    entity.isJunction || (origin !== undefined && isBelowJunction(origin.source));
  return isBelowJunction(source);
}
