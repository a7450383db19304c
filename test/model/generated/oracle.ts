import type DecimalJs from 'decimal.js';
import type { Case } from './case';
import { type Loaded, evaluate } from './formulas';
import {
  type Column,
  type Condition,
  DELETED_AT,
  type Field,
  type GetterField,
  type Hop,
  type RollupField,
  type RunningField,
  SEPARATOR,
  type SortKey,
  hopsFrom,
  tableOf,
} from './schema';
import { hasUtcTimestamps } from './setting';
import { Exact, type Row, type Snapshot, type Value, parse } from './snapshot';
import { type Kind, SCALE, isNumeric } from './values';

/**
 * Recomputes each stored value from the columns that it reads, stored ones included. No value
 * depends on itself, so if each agrees with its inputs, all agree with the plain columns.
 */
export class Oracle {
  constructor(
    private readonly subject: Case,
    private readonly snapshot: Snapshot,
  ) {}

  wrongValues(): string[] {
    const { schema } = this.subject;
    const wrong = schema.fields.flatMap((field) =>
      this.snapshot[field.table].flatMap((row) => {
        const result = this.expected(field, row);
        const [stored, expected] = [row.values[field.name], fit(field.kind, result)];
        if (identity(stored) === identity(expected)) return [];
        const key = keyIn(row, tableOf(schema, field.table).key);
        return `${field.table}.${field.name}: row ${key} holds ${identity(stored)}, expected ${identity(expected)}`;
      }),
    );
    return [...wrong, ...schema.fields.flatMap((field) => this.missingOwners(field))];
  }

  private expected(field: Field, row: Row): Value {
    if ('formula' in field) return this.getter(field, row);
    return 'per' in field ? this.running(field, row) : this.rollup(field, row);
  }

  private missingOwners(field: Field): string[] {
    if (!('aggregate' in field) || !field.insertMissing) return [];
    const { relation, target } = this.hop(field.table, field.path[0]);
    const { key } = tableOf(this.subject.schema, field.table);
    const existing = this.snapshot[field.table].map((row) => keyIn(row, key));
    const counts = (row: Row) =>
      field.path.length > 1 ||
      this.matches(target, row, field.where) !== (field.aggregate === 'every');
    return this.snapshot[target]
      .filter((row) => !row.values[DELETED_AT.name] && counts(row))
      .filter(({ values }) => relation.columns.every(({ name }) => values[name] !== null))
      .map((row) => keyIn(row, relation.columns))
      .filter((named) => !existing.includes(named))
      .map((named) => `${field.table}.${field.name}: row ${named} is missing`);
  }

  private running({ table, operand, per, order, where }: RunningField, row: Row): Value {
    const columns = per.flatMap((each) => each.columns);
    const group = this.snapshot[table].filter(
      (each) => keyIn(each, columns) === keyIn(row, columns),
    );
    const sorted = this.sorted(table, group, order);
    const amounts = sorted
      .slice(0, sorted.indexOf(row) + 1)
      .filter((each) => !each.values[DELETED_AT.name] && this.matches(table, each, where))
      .map(({ values }) => (operand ? ((values[operand.name] as DecimalJs) ?? 0) : 1));
    return Exact.sum(0, ...amounts);
  }

  private rollup(field: RollupField, owner: Row): Value {
    const { aggregate, path, operand, where } = field;
    let [table, rows] = [field.table, [owner]];
    for (const name of path) {
      const hop = this.hop(table, name);
      rows = rows.flatMap((row) => this.follow(row, hop));
      table = hop.target;
    }
    if (aggregate === 'every') return rows.every((row) => this.matches(table, row, where));
    rows = rows.filter((row) => this.matches(table, row, where));
    if (aggregate === 'some') return rows.length > 0;
    if (['first', 'last', 'list'].includes(aggregate)) {
      const order = field.order ?? [{ ...operand!, direction: 'ASC' }];
      const all = this.sorted(table, rows, order).map(({ values }) => values[operand!.name]);
      if (aggregate !== 'list') return all.at(aggregate === 'first' ? 0 : -1) ?? null;
      const present = all.filter((value) => value !== null);
      const kept = field.distinct
        ? [...new Map(present.map((each) => [identity(each), each])).values()]
        : present;
      return kept
        .slice(0, field.limit)
        .map((each) => listed(operand!.kind, each))
        .join(SEPARATOR);
    }
    if (!operand) return new Exact(rows.length);

    const values = rows.map((row) => row.values[operand.name]).filter((value) => value !== null);
    const sum = () => Exact.sum(0, ...(values as DecimalJs[]));
    if (aggregate === 'countDistinct') return new Exact(new Set(values.map(identity)).size);
    if (aggregate === 'sum') return sum();
    if (!values.length) return null;
    if (aggregate === 'avg') return sum().div(values.length);
    return values.sort(compare).at(aggregate === 'min' ? 0 : -1)!;
  }

  /** The snapshot has each table's rows in key order, which breaks the ties. */
  private sorted(table: string, rows: Row[], order: SortKey[]): Row[] {
    const all = this.snapshot[table];
    const by = ({ name, direction, nulls }: SortKey, { values: a }: Row, { values: b }: Row) =>
      a[name] === null || b[name] === null
        ? (Number(a[name] === null) - Number(b[name] === null)) * (nulls ? -1 : 1)
        : compare(a[name], b[name]) * (direction === 'ASC' ? 1 : -1);
    return rows.toSorted(
      (a, b) => order.map((key) => by(key, a, b)).find(Boolean) ?? all.indexOf(a) - all.indexOf(b),
    );
  }

  private matches(table: string, row: Row, where: Condition[][]): boolean {
    const passes = (test: Condition) => {
      let [far, from]: [Row | undefined, string] = [row, table];
      for (const name of test.through) {
        const hop = this.hop(from, name);
        [far, from] = [far && this.follow(far, hop)[0], hop.target];
      }
      return meets(far?.values[test.name] ?? null, test);
    };
    return where.length === 0 || where.some((all) => all.every(passes));
  }

  private getter(field: GetterField, row: Row): Value {
    const paths = field.inputs.map(({ path }) => path);
    const result = evaluate(field, this.withRelations(field.table, row, paths));
    if (result === null) return null;
    if (!(result instanceof Date)) return parse(field.kind, String(result));
    // A column without a zone is given the time on the process's clock.
    const isLocal = field.kind === 'localTime' && !hasUtcTimestamps(this.subject.setting);
    return new Exact(result.getTime())
      .div(1000)
      .minus(isLocal ? result.getTimezoneOffset() * 60 : 0);
  }

  /** The entity as `find` gives it with these relations. */
  private withRelations(table: string, row: Row, paths: string[][]): Loaded {
    const entity = { ...row.loaded };
    for (const name of new Set(paths.flatMap((path) => path.slice(0, 1)))) {
      const hop = this.hop(table, name);
      const further = paths.filter(([first]) => first === name).map((path) => path.slice(1));
      const related = this.follow(row, hop).map((each) =>
        this.withRelations(hop.target, each, further),
      );
      entity[name] = hop.many ? related : (related[0] ?? null);
    }
    return entity;
  }

  private hop(table: string, name: string): Hop {
    return hopsFrom(this.subject.schema, table).find((hop) => hop.name === name)!;
  }

  private follow(row: Row, { relation, forward, target }: Hop): Row[] {
    const { from, to, columns, junction } = relation;
    const [fromKey, toKey] = [from, to].map((name) => tableOf(this.subject.schema, name).key);
    const join = (start: Row, own: Column[], table: string, theirs: Column[]) =>
      this.snapshot[table].filter(
        (other) => keyIn(other, theirs) === keyIn(start, own) && !other.values[DELETED_AT.name],
      );
    if (!junction) return forward ? join(row, columns, to, toKey) : join(row, toKey, from, columns);
    const ends = [
      { key: fromKey, link: junction.fromColumns },
      { key: toKey, link: columns },
    ];
    const [near, far] = forward ? ends : ends.reverse();
    const links = join(row, near.key, junction.name, near.link);
    return links.flatMap((link) => join(link, far.link, target, far.key));
  }
}

/** Text that is the same for equal values, and only for them. */
function identity(value: Value): string {
  return Exact.isDecimal(value) ? value.toFixed() : JSON.stringify(value);
}

function keyIn({ values }: Row, columns: Column[]): string {
  return columns.map(({ name }) => identity(values[name])).join();
}

function compare(a: Value, b: Value): number {
  if (Exact.isDecimal(a)) return a.comparedTo(b as DecimalJs);
  return a === b ? 0 : a! < b! ? -1 : 1;
}

function listed(kind: Kind, value: Value): string {
  if (!Exact.isDecimal(value)) return String(value);
  if (kind === 'decimal') return value.toFixed(SCALE);
  if (kind === 'float') return String(value.toNumber());
  if (isNumeric(kind)) return value.toFixed();
  const iso = new Date(value.times(1000).floor().toNumber()).toISOString();
  if (kind === 'instant') return iso;
  return iso.slice(0, 19) + value.mod(1).toFixed().slice(1);
}

function meets(value: Value, { kind, operator, operands }: Condition): boolean {
  if (value === null) return operator === 'null';
  const orders = operands.map((operand) => compare(value, parse(kind, operand)));
  return {
    equal: orders[0] === 0,
    not: orders[0] !== 0,
    lessThan: orders[0] < 0,
    moreThanOrEqual: orders[0] >= 0,
    in: orders.includes(0),
    null: false,
    notNull: true,
  }[operator];
}

/** The result as its column holds it: rounded once, half away from zero. */
function fit(kind: Kind, value: Value): Value {
  if (!isNumeric(kind) || !Exact.isDecimal(value)) return value;
  if (kind === 'float') return new Exact(value.toNumber());
  return value.toDecimalPlaces(kind === 'decimal' ? SCALE : 0, Exact.ROUND_HALF_UP);
}
