import type { Key, Store } from '../dialects/store';
import { entryOf, groupBy } from '../graph/collections';
import {
  type Branch,
  type Field,
  type Source,
  type Stratum,
  type Table,
  isBranch,
} from '../graph/model';
import { type Row, linksOf } from './row';
import type { Task } from './task';
import { findOwners } from './traversal';
import type { Workspace } from './workspace';

/** One field of one row, as a vertex in the graph of which value reads which. */
export class ValueNode {
  waiting = 0;
  readonly edges: { readonly to: ValueNode; readonly via: Source }[] = [];
  /**
   * A total from `prefetch`, in units. If set, deltas are added to it instead of the stored total.
   */
  base: bigint | undefined;

  constructor(
    readonly field: Field,
    readonly row: Row,
    /** Undefined until one of its inputs changes. A node without a task is skipped. */
    public task: Task | undefined,
  ) {}
}

/** Picks the rows that a pass leaves out of its plan, because a later one will compute them afresh. */
export type Postpones = (table: Table, keys: readonly Key[]) => Promise<ReadonlySet<Key>>;

/**
 * Finds every value in a recursive stratum that the due values could affect, and which reads which.
 * If an account's total is due, the result has that total and those of all its ancestors.
 */
export async function planFrom(
  dueNodes: readonly ValueNode[],
  { fields }: Stratum,
  workspace: Workspace,
  store: Store,
  postpones?: Postpones,
): Promise<ValueNode[]> {
  const nodes = [...dueNodes];
  const index = new Map<Field, Map<Row, ValueNode>>();
  for (const node of dueNodes) entryOf(index, node.field, Map<Row, ValueNode>).set(node.row, node);

  const connect = (from: ValueNode, via: Source, row: Row): void => {
    const known = entryOf(index, via.field, Map<Row, ValueNode>);
    let to = known.get(row);
    if (!to) {
      known.set(row, (to = new ValueNode(via.field, row, undefined)));
      nodes.push(to);
    }
    from.edges.push({ to, via });
    to.waiting++;
  };

  const descended = new Set<Branch>();
  for (let done = 0; done < nodes.length;) {
    const frontier = groupBy(nodes.slice(done), ({ field }) => field);
    done = nodes.length;
    for (const [field, group] of frontier) {
      for (const reader of field.column.readers) {
        if (!fields.includes(reader.field)) continue;
        const inputs = group.filter(({ row }) => row.belongsTo(reader));
        if (!isBranch(reader)) {
          for (const node of inputs) connect(node, reader, node.row);
          continue;
        }
        const { to } = reader.origin.hop;
        const keys = linksOf(
          inputs.map(({ row }) => row),
          to,
        );
        if (store.descendants && !postpones && !descended.has(reader)) {
          descended.add(reader);
          await preloadDescendants(reader, keys, workspace, store);
        }
        const ownersOf = await findOwners(workspace, reader, keys);
        const postponed = await postpones?.(
          reader.field.table,
          keys.flatMap(ownersOf).map(({ key }) => key),
        );
        for (const node of inputs) {
          for (const owner of ownersOf(node.row.link(to)))
            if (!postponed?.has(owner.key)) connect(node, reader, owner);
        }
      }
    }
  }
  return nodes;
}

/**
 * A value that flows down a tree may reach every descendant, so fetch them all at once instead of
 * one level at a time.
 */
async function preloadDescendants(
  { table, origin: { hop } }: Branch,
  keys: readonly Key[],
  workspace: Workspace,
  store: Store,
): Promise<void> {
  if (hop.from !== table.tree?.from || keys.length === 0) return;
  const below = await store.descendants!(table, keys);
  await workspace.load(hop.from, [...new Set([...keys, ...below])], 'update');
}
