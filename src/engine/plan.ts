import type { Key, Store } from '../dialects/store';
import { entryOf, groupBy } from '../graph/collections';
import { type Branch, type Field, type Source, type Stratum, isBranch } from '../graph/model';
import type { Task } from './agenda';
import { type Row, linksOf } from './row';
import { findOwners } from './traversal';
import type { Workspace } from './workspace';

/** One field of one row. */
export class ValueNode {
  waiting = 0;
  readonly edges: { readonly to: ValueNode; readonly via: Source }[] = [];
  /** The total, in units, that a difference is added to in place of the stored one. */
  base: bigint | undefined;

  constructor(
    readonly field: Field,
    readonly row: Row,
    /** Absent until one of its inputs changes, and then the step costs nothing. */
    public task: Task | undefined,
  ) {}
}

/**
 * Within a recursive stratum the data decides the order. Finds every step that the seeds could
 * affect, and which of them reads which.
 */
export async function planFrom(
  dueNodes: readonly ValueNode[],
  { fields }: Stratum,
  workspace: Workspace,
  store: Store,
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
        if (store.descendants && !descended.has(reader)) {
          descended.add(reader);
          await preloadDescendants(reader, keys, workspace, store);
        }
        const ownersOf = await findOwners(workspace, reader, keys);
        for (const node of inputs) {
          for (const owner of ownersOf(node.row.link(to))) connect(node, reader, owner);
        }
      }
    }
  }
  return nodes;
}

/** Values that flow down a tree may reach all of it: fetch it at once, not a level at a time. */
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
