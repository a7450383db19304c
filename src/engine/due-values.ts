import type { Key, Store } from '../dialects/store';
import type { Field } from '../graph/model';
import { AFRESH, type Agenda, type Task } from './agenda';
import { batchesOf } from './batches';
import { ValueNode } from './plan';
import { findOwners } from './traversal';
import type { Workspace } from './workspace';

/** Takes a field's work off the agenda, and returns a task for the key of each row that is due. */
export async function takeTasks(
  field: Field,
  agenda: Agenda,
  workspace: Workspace,
  store: Store,
): Promise<Map<Key, Task>> {
  const tasks = agenda.takeTasks(field);
  const ownerLookups = agenda.takeOwnerLookups(field);
  if (agenda.takeRefill(field)) {
    for (let after: Key | undefined, more = true; more;) {
      const page = await store.scan(field.table, after, store.batchSize);
      for (const values of page) tasks.set((after = values[field.table.key.slot] as Key), AFRESH);
      more = page.length === store.batchSize;
    }
    return tasks;
  }
  for (const [branch, keys] of ownerLookups) {
    for (const batch of batchesOf(keys, store.batchSize)) {
      if (workspace.isFull) await workspace.trim();
      const ownersOf = await findOwners(workspace, branch, batch);
      for (const key of batch) for (const owner of ownersOf(key)) tasks.set(owner.key, AFRESH);
    }
  }
  return tasks;
}

/**
 * Loads and locks the due rows, and returns a node for each. Rows that have been deleted, or never
 * had the field, are left out.
 */
export async function loadNodes(
  field: Field,
  keys: readonly Key[],
  tasks: ReadonlyMap<Key, Task>,
  workspace: Workspace,
): Promise<ValueNode[]> {
  await workspace.load(field.table.key, keys, 'update');
  const nodes: ValueNode[] = [];
  for (const key of keys) {
    const row = workspace.row(field.table, key);
    if (row?.belongsTo(field.root)) nodes.push(new ValueNode(field, row, tasks.get(key)));
    else if (row?.hasShed(field)) nodes.push(new ValueNode(field, row, AFRESH));
  }
  return nodes;
}
