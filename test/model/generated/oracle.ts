import type DecimalJs from 'decimal.js';
import type { Case } from './case';
import { type Loaded, evaluate } from './formulas';
import {
  type Column,
  type Condition,
  DELETED_AT,
  type GetterField,
  type Hop,
  type RollupField,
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
    return schema.fields.flatMap((field) =>
      this.snapshot[field.table].flatMap((row) => {
        const result = 'formula' in field ? this.getter(field, row) : this.rollup(field, row);
        const [stored, expected] = [row.values[field.name], fit(field.kind, result)];
        if (identity(stored) === identity(expected)) return [];
        const key = keyIn(row, tableOf(schema, field.table).key);
        return `${field.table}.${field.name}: row ${key} holds ${identity(stored)}, expected ${identity(expected)}`;
      }),
    );
  }

  private rollup({ table, aggregate, path, operand, where }: RollupField, owner: Row): Value {
    let rows = [owner];
    for (const name of path) {
      const hop = this.hop(table, name);
      rows = rows.flatMap((row) => this.follow(row, hop));
      table = hop.target;
    }
    if (where.length) {
      rows = rows.filter((row) => where.some((all) => all.every((test) => meets(row, test))));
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

function meets({ values }: Row, { name, kind, operator, operands }: Condition): boolean {
  const value = values[name];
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
