import type { DataSource, EntityTarget, ObjectLiteral } from 'typeorm';
import { loadedValue } from '../engine/db-values';
import type { Context } from '../engine/context';
import { relationsTo } from '../engine/input-shape';
import { type Row, describeId, keyOf } from '../engine/row';
import { loadInputs, related } from '../engine/traversal';
import { Workspace } from '../engine/workspace';
import { ComputedError } from '../errors';
import type { Field, Property, Read, Source } from '../graph/model';
import { type FieldOfRow, fieldOfRow } from '../writes/changes';
import { withSession } from '../writes/session';
import { entityOf, selectFields } from './selection';

/** A stored value and the values behind it. */
export interface Explanation extends FieldOfRow {
  readonly value: unknown;
  /** How it is computed, as `sum of lines.amount`. Absent for a plain column. */
  readonly formula?: string;
  readonly inputs: readonly Explanation[];
  /** How many more inputs it has, beyond the limits or shown elsewhere in the tree. */
  readonly omitted: number;
}

/** The options of {@link explain}. */
export interface ExplainOptions {
  /** How many levels of inputs to show. 20 by default. */
  readonly depth?: number;
  /** How many rows of one relation to show. 10 by default. */
  readonly width?: number;
}

/** The most values in one explanation. `depth` and `width` alone would allow far more than anyone reads. */
const MOST_VALUES = 2000;

/**
 * Returns the tree of inputs behind a stored value, as the database has them.
 *
 * @example
 * const { value, inputs } = await explain(dataSource, Account, 7, 'result');
 */
export function explain(
  dataSource: DataSource,
  entity: EntityTarget<ObjectLiteral>,
  id: unknown,
  field: string,
  { depth = 20, width = 10 }: ExplainOptions = {},
): Promise<Explanation> {
  return withSession(dataSource, undefined, (session) => {
    const { context } = session;
    const metadata = entityOf(dataSource, entity);
    const selected = selectFields(dataSource, context.graph, { entity, field });
    const fields = [...selected.keys()];
    const { table } = fields[0];
    return session.transact('snapshot', async () => {
      const workspace = Workspace.forReading(context.channel.store);
      const key = keyOf(table, metadata, metadata.ensureEntityIdMap(id), context);
      if (key !== undefined) await workspace.load(table.key, [key], 'none');
      const [row] = workspace.at(table.key, key ?? null);
      const found = row && fields.find(({ root }) => row.belongsTo(root));
      if (!found)
        throw new ComputedError(
          `There is no ${metadata.name}.${field} of ${describeId(id)}. Check the id.`,
        );
      return new Explainer(context, workspace, width).explain(
        row,
        { ...selected.get(found)!, column: found.column },
        depth,
      );
    });
  });
}

interface Node extends Explanation {
  readonly inputs: Node[];
  omitted: number;
}

class Explainer {
  private readonly expanded = new Map<Row, Set<Field>>();
  private size = 0;

  constructor(
    private readonly context: Context,
    private readonly workspace: Workspace,
    private readonly width: number,
  ) {}

  /** It goes breadth first, so the deepest values are the ones that a limit cuts off. */
  async explain(start: Row, read: Read & Property, depth: number): Promise<Explanation> {
    const top = this.node(start, read);
    const queue: { node: Node; row: Row; read: Read; level: number }[] = [
      { node: top, row: start, read, level: 0 },
    ];
    for (const {
      node,
      row,
      read: { column },
      level,
    } of queue) {
      const field = column.writers.find(({ root }) => row.belongsTo(root));
      if (!field) continue;
      await loadInputs(this.workspace, field.root, [row]);
      const seen = this.expanded.get(row) ?? new Set();
      const open = level < depth && this.size < MOST_VALUES && !seen.has(field);
      this.expanded.set(row, seen.add(field));

      for (const [source, rows] of this.rowsRead(field.root, [row])) {
        const reads = readsOf(source);
        const shown = open ? rows.slice(0, source === field.root ? 1 : this.width) : [];
        node.omitted += (rows.length - shown.length) * reads.length;
        for (const input of shown) {
          for (const each of reads) {
            const child = this.node(input, { ...each, entity: source.entity });
            node.inputs.push(child);
            queue.push({ node: child, row: input, read: each, level: level + 1 });
          }
        }
      }
    }
    return top;
  }

  private rowsRead(source: Source, rows: readonly Row[]): [Source, readonly Row[]][] {
    const further = source.branches.flatMap((branch) => {
      const reached = rows.flatMap((row) => related(this.workspace, branch, row));
      const { matches } = branch;
      return this.rowsRead(
        branch,
        reached.filter(({ values }) => !matches || values[matches.slot]),
      );
    });
    return [[source, rows], ...further];
  }

  private node(row: Row, read: Read & Property): Node {
    const { column, metadata } = read;
    const field = column.writers.find(({ root }) => row.belongsTo(root));
    this.size++;
    return {
      ...fieldOfRow(read, row, this.context),
      value: loadedValue(this.context, column, row.values[column.slot], metadata),
      ...(field && { formula: formulaOf(field) }),
      inputs: [],
      omitted: 0,
    };
  }
}

/** A count reads no column, so each row that it counts is shown by its primary key. */
function readsOf({ field, reads, branches, table }: Source): readonly Read[] {
  if (field.kind !== 'rollup' || field.operand || branches.length > 0) return reads;
  const [column] = table.key.columns;
  return [{ column, metadata: column.metadata }];
}

export function formulaOf(field: Field): string {
  if (field.kind === 'getter') return 'getter';
  const rows = field.path.at(-1)!;
  const path = [...relationsTo(rows), ...rows.reads.map(({ metadata }) => metadata.propertyPath)];
  return `${field.aggregate} of ${path.join('.')}`;
}
