import { UNITS } from './generate-tables';
import type { Random } from './random';
import {
  AGGREGATES,
  type Column,
  type Condition,
  type Field,
  type GetterField,
  type Input,
  type Relation,
  type RollupField,
  type RunningField,
  type Schema,
  type SortKey,
  type Table,
  fieldsOf,
  foreignKeysOf,
  hopsFrom,
  inverseOf,
  tableOf,
} from './schema';
import { type Dialect, type Kind, VALUES, isNumeric, keysOf } from './values';

/** Days away from every value, so it doesn't matter in which zone the filter is read. */
const DISTANT_TIME = '2024-06-01T00:00:00.000Z';

const plain = ({ name, kind }: Column): Column => ({ name, kind });
const isSmallNumber = ({ kind }: Column) => isNumeric(kind) && kind !== 'bigint';

/** Adds stored fields. Each reads only earlier ones, except along a tree, so no data can loop. */
export class FieldGenerator {
  /** Text fields whose order depends on the collation. */
  private readonly unordered = new Set<string>();

  constructor(
    private readonly random: Random,
    private readonly dialect: Dialect,
    private readonly schema: Schema,
  ) {}

  addFields(): void {
    const { random, schema } = this;
    for (const relation of schema.relations) {
      if (relation.tree && random.chance(0.7)) this.addRecursion(relation);
    }
    for (const table of schema.tables) this.addCountOfCleared(table);
    for (let left = random.between(8, 14); left > 0; left--) {
      const table = random.pick(schema.tables);
      if (random.uses('storedJoins', 0.03)) this.addStoredJoin(table);
      else if (random.uses('runningTotals', 0.15)) schema.fields.push(this.running(table));
      else if (random.uses('changesAt', 0.08)) schema.fields.push(this.age(table));
      else schema.fields.push(random.chance(0.7) ? this.rollup(table) : this.getter(table));
    }
    for (const table of schema.tables) {
      if (table.twin && random.chance(0.5)) {
        schema.fields.push({ ...this.getter(table), onTwin: true });
      }
    }
  }

  private nextName(skip = 0): string {
    return `f${this.schema.fields.length + skip}`;
  }

  private readable(table: Table): Column[] {
    const stored = fieldsOf(this.schema, table.name).filter((field) => !('onTwin' in field));
    return [...table.columns, ...stored.map(plain)];
  }

  private walk(start: Table, length: number): { path: string[]; end: Table } {
    const path: string[] = [];
    let end = start;
    while (path.length < length) {
      // Mostly to the children, since only those rollups are kept by adding differences.
      const hops = hopsFrom(this.schema, end.name);
      const many = hops.filter((hop) => hop.many);
      const hop = this.random.pick(many.length && this.random.chance(0.6) ? many : hops);
      path.push(hop.name);
      end = tableOf(this.schema, hop.target);
    }
    return { path, end };
  }

  private rollup(table: Table): RollupField {
    const { random } = this;
    const { path, end } = this.walk(table, random.pick([1, 1, 1, 2]));
    const aggregate = random.pick(['sum', 'sum', ...AGGREGATES] as const);
    const { forward, relation } = hopsFrom(this.schema, table.name).find(
      ({ name }) => name === path[0],
    )!;
    const insertMissing = !forward && !relation.actions && random.uses('insertMissing', 0.6);
    const isFiltered = aggregate === 'every' || random.chance(insertMissing ? 0.8 : 0.5);
    const where = isFiltered ? this.where(end) : [];
    const field = {
      name: this.nextName(),
      table: table.name,
      aggregate,
      path,
      where,
      insertMissing,
    };
    if (aggregate === 'count') return { ...field, kind: 'integer' };
    if (aggregate === 'some' || aggregate === 'every') return { ...field, kind: 'boolean' };

    const columns = this.readable(end);
    if (aggregate === 'first' || aggregate === 'last') {
      const operand = random.pick(columns);
      if (!this.isOrdered(operand)) this.unordered.add(field.name);
      return { ...field, kind: operand.kind, operand, order: this.order(end) };
    }
    if (aggregate === 'list') {
      const operand = random.pick(columns);
      this.unordered.add(field.name);
      return {
        ...field,
        kind: 'text',
        operand,
        order: this.isOrdered(operand) && random.chance(0.4) ? undefined : this.order(end),
        distinct: random.chance(0.3),
        limit: random.pick([undefined, 1, 2, 3]),
      };
    }
    if (aggregate === 'countDistinct') {
      return { ...field, kind: 'integer', operand: this.toCompare(columns) };
    }
    if (aggregate === 'min' || aggregate === 'max') {
      const operand = this.toCompare(columns.filter((column) => this.isOrdered(column)));
      return { ...field, kind: operand.kind, operand };
    }
    // An average of large integers would overflow its column, and so would a sum of their sums.
    const large = aggregate === 'sum' ? end.columns.filter(({ kind }) => kind === 'bigint') : [];
    const operand = random.pick([...columns.filter(isSmallNumber), ...large]);
    const kinds: Kind[] = [operand.kind, operand.kind, 'integer', 'decimal', 'float'];
    return { ...field, kind: operand.kind === 'bigint' ? 'bigint' : random.pick(kinds), operand };
  }

  private running(table: Table): RunningField {
    const { random } = this;
    const columns = this.readable(table);
    const operand = random.chance(0.75) ? random.pick(columns.filter(isSmallNumber)) : undefined;
    // On SQLite, a date or a boolean in another spelling would be refused as a group's value.
    const groups = [
      ...foreignKeysOf(this.schema, table.name).map(({ name, columns }) => ({ name, columns })),
      ...columns
        .filter(({ kind }) => kind === 'integer' || kind === 'text')
        .map((column) => ({ name: column.name, columns: [column] })),
    ];
    return {
      name: this.nextName(),
      table: table.name,
      kind: operand ? random.pick<Kind>([operand.kind, operand.kind, 'decimal']) : 'integer',
      operand,
      per: [...new Set(random.list(0, 2, () => random.pick(groups)))],
      order: this.order(table),
      where: random.chance(0.3) ? this.where(table) : [],
    };
  }

  private order(table: Table): SortKey[] {
    const { random } = this;
    const sortable = [...this.readable(table), table.key[0]].filter(
      (column) => this.isOrdered(column) || column.kind === 'boolean',
    );
    const isTextKey = (column: Column) => column === table.key[0] && column.kind === 'text';
    const columns = random.list(1, 2, () =>
      this.toCompare(sortable.filter((each) => !isTextKey(each))),
    );
    return [...new Set(columns)].map((column) => ({
      ...column,
      direction: random.pick(['ASC', 'ASC', 'DESC'] as const),
      ...(random.chance(0.15) && { nulls: 'FIRST' as const }),
    }));
  }

  private where(table: Table): Condition[][] {
    return this.random.list(1, this.random.pick([1, 1, 2]), () => this.conditions(table));
  }

  /** Favours times and booleans, whose comparison depends most on the setting. */
  private toCompare(columns: Column[]): Column {
    const delicate = columns.filter(({ kind }) =>
      ['instant', 'localTime', 'boolean'].includes(kind),
    );
    return this.random.pick(delicate.length && this.random.chance(0.4) ? delicate : columns);
  }

  private isOrdered({ name, kind }: Column): boolean {
    return kind !== 'boolean' && kind !== 'uuid' && !this.unordered.has(name);
  }

  private conditions(table: Table): Condition[] {
    const drawn = this.random.list(1, this.random.pick([1, 1, 2]), () => this.condition(table));
    const propertyOf = ({ through, relation, name }: Condition) => through[0] ?? relation ?? name;
    return [...new Map(drawn.map((condition) => [propertyOf(condition), condition])).values()];
  }

  private condition(table: Table): Condition {
    const toOne = hopsFrom(this.schema, table.name).filter(({ many }) => !many);
    if (toOne.length === 0 || !this.random.uses('filtersThrough', 0.2))
      return { ...this.ownCondition(table), through: [] };
    const { name, target } = this.random.pick(toOne);
    const far = this.condition(tableOf(this.schema, target));
    return { ...far, through: [name, ...far.through] };
  }

  private ownCondition(table: Table): Omit<Condition, 'through'> {
    const { random } = this;
    const foreignKeys = foreignKeysOf(this.schema, table.name);
    if (foreignKeys.length && random.chance(0.35)) {
      const { name, columns } = random.pick(foreignKeys);
      const operator = random.pick(['null', 'null', 'notNull'] as const);
      return { ...columns[0], relation: name, operator, operands: [] };
    }
    const column = this.toCompare(this.readable(table));
    const comparisons = ['lessThan', 'moreThanOrEqual'] as const;
    if (column.kind === 'localTime' && random.uses('localDateFilters', 0.2)) {
      return { ...column, operator: random.pick(comparisons), operands: [DISTANT_TIME] };
    }
    if (column.kind === 'localTime' || column.kind === 'uuid' || random.chance(0.1)) {
      return { ...column, operator: random.pick(['null', 'notNull'] as const), operands: [] };
    }
    const ordering = this.isOrdered(column) ? [...comparisons, ...comparisons] : [];
    const operator = random.pick(['equal', 'not', 'in', ...ordering] as const);
    const operands = random.list(1, operator === 'in' ? 3 : 1, () =>
      random.pick(VALUES[column.kind]),
    );
    return { ...column, operator, operands };
  }

  private input(table: Table, accepts: (column: Column) => boolean = () => true): Input {
    const { path, end } = this.walk(table, this.random.pick([0, 0, 0, 1, 1, 2]));
    return { path, ...this.random.pick(this.readable(end).filter(accepts)) };
  }

  private getter(table: Table): GetterField {
    const { random } = this;
    const formula = random.pick([
      'describe',
      'describe',
      'total',
      'total',
      'isOdd',
      'copy',
    ] as const);
    const field = { name: this.nextName(), table: table.name, formula };
    if (formula === 'copy') {
      const column = random.pick(this.readable(table));
      if (!this.isOrdered(column)) this.unordered.add(field.name);
      return { ...field, kind: column.kind, inputs: [{ path: [], ...column }] };
    }
    if (formula === 'describe') {
      this.unordered.add(field.name);
      return { ...field, kind: 'text', inputs: random.list(1, 3, () => this.input(table)) };
    }
    const kind =
      formula === 'isOdd' ? 'boolean' : random.pick<Kind>(['integer', 'decimal', 'float']);
    return { ...field, kind, inputs: random.list(1, 2, () => this.input(table, isSmallNumber)) };
  }

  private age(table: Table): GetterField {
    const inputs = this.random.list(1, 2, () => this.input(table, isSmallNumber));
    return { name: this.nextName(), kind: 'integer', table: table.name, formula: 'age', inputs };
  }

  /** A total that climbs the tree, or one that descends it. */
  private addRecursion({ name: parent, from: table }: Relation): void {
    const total: Column = { name: this.nextName(), kind: 'integer' };
    const getter = (input: Input): GetterField => {
      return { ...total, table, formula: 'total', inputs: [{ path: [], ...UNITS }, input] };
    };
    if (this.random.chance(0.3)) {
      this.schema.fields.push(getter({ path: [parent], ...total }));
      return;
    }
    const below: Column = { name: this.nextName(1), kind: 'integer' };
    const aggregate = this.random.pick(['sum', 'sum', 'max'] as const);
    this.schema.fields.push(getter({ path: [], ...below }), {
      ...below,
      table,
      aggregate,
      path: [inverseOf(parent)],
      operand: total,
      where: [],
    });
  }

  /** A count like "unassigned tasks", which a foreign-key action alone can change. */
  private addCountOfCleared(table: Table): void {
    const keys = foreignKeysOf(this.schema, table.name);
    const cleared = keys.filter(({ actions }) => actions?.onDelete === 'SET NULL');
    if (cleared.length < 2) return;
    const { name, to, columns } = cleared.at(-1)!;
    const owner = keys.find((key) => key.to !== to) ?? keys[0];
    this.schema.fields.push({
      name: this.nextName(),
      kind: 'integer',
      table: owner.to,
      aggregate: 'count',
      path: [inverseOf(owner.name)],
      where: [[{ ...columns[0], relation: name, operator: 'null', operands: [], through: [] }]],
    });
  }

  /** A field that holds a key of `target`: a rollup as for the latest post, or else a getter. */
  private storedKey(table: Table, target: Table): Field {
    const [id] = target.key;
    const field = { name: this.nextName(), kind: id.kind, table: table.name };
    const hop = hopsFrom(this.schema, table.name).find((each) => each.target === target.name);
    if (hop && isNumeric(id.kind) && this.random.chance(0.5)) {
      return { ...field, aggregate: 'max', path: [hop.name], operand: id, where: [] };
    }
    const choices = keysOf(target.keyType, this.dialect).flat();
    return { ...field, formula: 'choose', inputs: [this.input(table, isSmallNumber)], choices };
  }

  /** A stored field as a join column, with a field on each side that reads through it. */
  private addStoredJoin(table: Table): void {
    const { random, schema } = this;
    const target = random.pick(schema.tables);
    if (target.keyType === 'composite') return;
    const key = this.storedKey(table, target);
    const name = `r${schema.relations.length}`;
    this.unordered.add(key.name);
    schema.fields.push(key);
    schema.relations.push({
      name,
      from: table.name,
      to: target.name,
      columns: [plain(key)],
      stored: true,
    });
    schema.fields.push(
      {
        name: this.nextName(),
        kind: 'integer',
        table: target.name,
        aggregate: 'sum',
        path: [inverseOf(name)],
        operand: UNITS,
        where: [],
      },
      {
        name: this.nextName(1),
        kind: 'integer',
        table: table.name,
        formula: 'total',
        inputs: [{ path: [name], ...UNITS }],
      },
    );
  }
}
