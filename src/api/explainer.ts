import type { Context } from '../engine/context';
import { loadedValue } from '../engine/db-values';
import type { Row } from '../engine/row';
import { loadInputs, related } from '../engine/traversal';
import type { Workspace } from '../engine/workspace';
import { entryOf } from '../graph/collections';
import { type Field, type Property, type Read, type Source, aggregatedRows } from '../graph/model';
import { fieldOfRow } from '../writes/changes';
import { describeValue } from './describe';
import { describeFormula, givenKeys } from './describe-formula';
import type { Explanation } from './explanation';
import { rowsUpTo } from './rows-up-to';
import { type StalenessCheck, type StoredValue, storedValueIn } from './staleness-check';

/** The most values in one explanation. `depth` and `width` alone would allow far more than anyone reads. */
const MOST_VALUES = 2000;

export interface Limits {
  readonly depth: number;
  readonly width: number;
}

interface Node extends Explanation {
  readonly inputs: Node[];
  omitted: number;
  omittedRows?: number;
}

/** A stored value in the tree. */
interface Shown extends StoredValue {
  readonly node: Node;
  readonly row: Row;
  readonly read: Read;
  readonly level: number;
}

/** A row that a field reads, with the way that leads to it. */
interface Reached {
  readonly source: Source;
  readonly row: Row;
  readonly from?: Reached;
}

/** Builds the tree behind one stored value. */
export class Explainer {
  private readonly shown: Shown[] = [];
  private readonly expanded = new Map<Row, Set<Field>>();
  private size = 0;

  constructor(
    private readonly context: Context,
    private readonly workspace: Workspace,
    private readonly check: StalenessCheck,
    private readonly limits: Limits,
  ) {}

  async explain(row: Row, read: Read & Property): Promise<Explanation> {
    const { shown, check } = this;
    const top = this.node(row, read, 0);
    // The check comes first, so that a relation's stale rows can be among those that are shown.
    await check.cover(shown);
    // The list grows breadth first, so the deepest values are the ones that a limit cuts off.
    for (const value of shown) await this.expand(value);
    await check.cover(shown);
    for (const value of shown) Object.assign(value.node, check.marksOf(value, value.read.metadata));
    return top;
  }

  private async expand({ node, row, field, level }: Shown): Promise<void> {
    const inputs = await this.inputsOf(field, row);
    const seen = entryOf(this.expanded, row, Set<Field>);
    const isOpen = level < this.limits.depth && this.size < MOST_VALUES && !seen.has(field);
    seen.add(field);

    for (const [source, all] of inputs) {
      const reads = readsOf(source);
      if (reads.length === 0) continue;
      const isOwnRow = source === field.root && field.kind !== 'running';
      const chosen = !isOpen ? [] : isOwnRow ? all : this.choose(source, all);
      const left = all.length - chosen.length;
      node.omitted += isOwnRow ? left * reads.length : left;
      if (left > 0 && !isOwnRow && (isCounted(source) || reads.length > 1))
        node.omittedRows = (node.omittedRows ?? 0) + left;

      for (const reached of chosen) {
        for (const read of reads) {
          const property = { ...read, entity: source.entity };
          node.inputs.push(
            isCounted(source)
              ? this.countedRow(reached, property)
              : this.node(reached.row, property, level + 1),
          );
        }
      }
    }
  }

  /** The rows of each source that the value is computed from. Those that decide it come first. */
  private async inputsOf(field: Field, row: Row): Promise<[Source, readonly Reached[]][]> {
    const { root: source } = field;
    if (field.kind === 'running') {
      const earlier = await rowsUpTo(this.context, this.workspace, field, row);
      const adding = earlier.filter(({ adds }) => adds).reverse();
      return [[source, adding.map((each) => ({ source, row: each.row }))]];
    }
    await loadInputs(this.workspace, source, [row]);
    const inputs = this.rowsRead(source, [{ source, row }]);
    if (field.kind === 'getter' || !field.order) return inputs;

    const keys = await this.context.channel.store.rank(field, row.key, this.limits.width);
    const placeOf = ({ row: { key } }: Reached): number =>
      keys.includes(key) ? keys.indexOf(key) : keys.length;
    return inputs.map(([each, all]) => [
      each,
      each === aggregatedRows(field) ? all.toSorted((a, b) => placeOf(a) - placeOf(b)) : all,
    ]);
  }

  private rowsRead(source: Source, all: readonly Reached[]): [Source, readonly Reached[]][] {
    const further = source.branches.flatMap((branch) => {
      const reached = all.flatMap((from) =>
        related(this.workspace, branch, from.row)
          .filter((row) => row.counts(branch))
          .map((row) => ({ source: branch, row, from })),
      );
      return this.rowsRead(branch, branch.isFiltering ? uniqueRows(reached) : reached);
    });
    return [[source, all], ...further];
  }

  /** Where not all rows fit, it prefers the stale ones, and then one for each distinct value. */
  private choose({ field, reads }: Source, all: readonly Reached[]): readonly Reached[] {
    const { width } = this.limits;
    if (all.length <= width) return all;
    const stale = all.filter(({ row }) =>
      reads.some(({ column }) => {
        const value = storedValueIn(column, row);
        return value && this.check.isStale(value);
      }),
    );
    const isDistinct = field.kind === 'rollup' && field.aggregate === 'countDistinct';
    const preferred = stale.concat(isDistinct ? firstOfEachValue(all, reads[0]) : [], all);
    const chosen = new Set<Reached>();
    for (let index = 0; chosen.size < width; index++) chosen.add(preferred[index]);
    return all.filter((each) => chosen.has(each));
  }

  private node(row: Row, read: Read & Property, level: number): Node {
    const stored = storedValueIn(read.column, row);
    const node = { ...this.leaf(row, read), ...(stored && describeFormula(stored.field)) };
    if (stored) this.shown.push({ ...stored, node, row, read, level });
    return node;
  }

  private countedRow({ row, from }: Reached, key: Read & Property): Node {
    const via: Pick<Explanation, 'entity' | 'id'>[] = [];
    for (let step = from; step?.from; step = step.from) {
      const { entity } = step.source;
      if (entity.isJunction) continue;
      via.unshift({
        entity: step.row.entityIn(entity).name,
        id: step.row.id(entity, this.context),
      });
    }
    return { ...this.leaf(row, key), isRow: true, ...(via.length > 0 && { via }) };
  }

  private leaf(row: Row, read: Read & Property): Node {
    const { column, metadata } = read;
    this.size++;
    return {
      ...fieldOfRow(read, row, this.context),
      value: loadedValue(this.context, column, row.values[column.slot], metadata),
      inputs: [],
      omitted: 0,
    };
  }
}

function isCounted(source: Source): boolean {
  const { field } = source;
  if (field.kind === 'getter' || field.operand) return false;
  return source === (field.kind === 'running' ? field.root : aggregatedRows(field));
}

/** A count reads no column, so each row that it counts is shown by its primary key. */
function readsOf(source: Source): readonly Read[] {
  const { field, table, reads } = source;
  const [key] = table.key.columns;
  if (isCounted(source)) return [{ column: key, metadata: key.metadata }];
  if (field.kind === 'getter' || !field.order || source.isFiltering) return reads;
  const sorted = field.kind === 'running' ? [] : givenKeys(field, source);
  return reads.filter(
    ({ column }) => column === field.operand || sorted.some((each) => each.column === column),
  );
}

/** Many lines may lead a filter to one product. */
function uniqueRows(all: readonly Reached[]): Reached[] {
  return [...new Map(all.map((each) => [each.row, each])).values()];
}

function firstOfEachValue(all: readonly Reached[], { column }: Read): Reached[] {
  const firsts = new Map<unknown, Reached>();
  for (const reached of all) {
    const dbValue = reached.row.values[column.slot];
    const identity = typeof dbValue === 'object' ? describeValue(dbValue) : dbValue;
    if (dbValue !== null && !firsts.has(identity)) firsts.set(identity, reached);
  }
  return [...firsts.values()];
}
