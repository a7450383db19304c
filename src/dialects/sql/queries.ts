import { memoize } from '../../graph/collections';
import {
  type Branch,
  type Column,
  type Condition,
  type Link,
  type RollupField,
  type Slot,
  type Table,
  isComputed,
} from '../../graph/model';
import type { Key, KeyRange } from '../store';
import { conditionSql } from './condition-sql';
import { type Syntax, equalLinks, ref, refs } from './syntax';

/** The SELECT statements that all databases share, built from a dialect's `Syntax`. */
export class Queries {
  constructor(protected readonly syntax: Syntax) {}

  /** `SELECT … FROM table AS t`, in the layout of the table's slots. */
  readonly select = memoize(
    (table: Table): string => `SELECT ${this.slots(table)} FROM ${this.syntax.table(table)} AS t`,
  );

  readonly find = memoize((link: Link): string => {
    const { table } = link;
    return `${this.select(table)} WHERE ${this.syntax.keyIn(link, 't')} ORDER BY ${refs('t', table.key)}`;
  });

  readonly aggregate = memoize((field: RollupField): string => this.aggregateSql(field, false));

  readonly patchedAggregate = memoize((field: RollupField): string =>
    this.aggregateSql(field, true),
  );

  /** Here and below, the parameters are `boundsOf(range)`. */
  scan(table: Table, range: KeyRange, limit: number): string {
    return `${this.select(table)}${this.within(table, range)} ORDER BY ${refs('t', table.key)} LIMIT ${limit}`;
  }

  count(table: Table, range: KeyRange): string {
    return `SELECT CAST(count(*) AS TEXT) FROM ${this.syntax.table(table)} AS t${this.within(table, range)}`;
  }

  keysIn(table: Table, range: KeyRange, limit: string, offset: string): string {
    return `${this.selectKeys(table)}${this.within(table, range)} ORDER BY ${refs('t', table.key)} LIMIT ${limit} OFFSET ${offset}`;
  }

  /** Takes a list of keys, and the key that they must come after. */
  keysPast(table: Table): string {
    const { syntax } = this;
    const isPast = this.compare(table, '>', syntax.secondParameter);
    return `${this.selectKeys(table)} WHERE ${syntax.keyIn(table.key, 't')} AND ${isPast}`;
  }

  slots(table: Table): string {
    return table.slots.map((slot) => this.slot(slot)).join(', ');
  }

  private selectKeys(table: Table): string {
    return `SELECT ${this.syntax.key(table.key, 't')} FROM ${this.syntax.table(table)} AS t`;
  }

  private within(table: Table, { after, through }: KeyRange): string {
    const parameters = [this.syntax.parameter, this.syntax.secondParameter];
    const tests = [
      ...(after === undefined ? [] : ['>']),
      ...(through === undefined ? [] : ['<=']),
    ].map((operator, index) => this.compare(table, operator, parameters[index]));
    return tests.length > 0 ? ` WHERE ${tests.join(' AND ')}` : '';
  }

  private compare({ key }: Table, operator: string, parameter: string): string {
    return `(${refs('t', key)}) ${operator} (${this.syntax.keyValues(key, parameter)})`;
  }

  private slot(slot: Slot): string {
    const { syntax } = this;
    if (slot.is === 'link') return syntax.key(slot, 't');
    if (slot.is === 'column') return syntax.dbValue(slot, ref('t', slot));
    // Select the result as text, because driver options can change how booleans and numbers load.
    return `CASE WHEN ${conditionSql(slot.condition, (column) => ref('t', column), syntax)} THEN 'y' END`;
  }

  /** One correlated subquery for each owner, so that `min` and `max` can stop at the first row. */
  private aggregateSql(field: RollupField, patched: boolean): string {
    const { syntax } = this;
    const { path, operand, aggregate } = field;
    const valueAt: ValueAt = (depth) => (column) =>
      patched && depth === path.length && isComputed(column)
        ? syntax.patched(path[depth - 1].table, column, `t${depth}`)
        : ref(`t${depth}`, column);
    const rows = relatedRows(field, syntax, ({ condition }) => condition, valueAt);
    const over = (expression: string): string => `(SELECT ${expression} FROM ${rows})`;
    const count = (counted: string): string => over(`CAST(count(${counted}) AS TEXT)`);

    const value = operand ? valueAt(path.length)(operand) : '*';
    const taken = (): string => syntax.operand(operand!, value);
    const results = {
      count: () => count('*'),
      countDistinct: () => count(`DISTINCT ${syntax.distinct(operand!, value)}`),
      sum: () => over(syntax.sum(operand!, taken())),
      avg: () => `${over(syntax.sum(operand!, taken()))}, ${count(value)}`,
      min: () => over(syntax.lossless(operand!, `min(${taken()})`)),
      max: () => over(syntax.lossless(operand!, `max(${taken()})`)),
    }[aggregate]();
    return forOwners(field, syntax, results);
  }
}

export function boundsOf({ after, through }: KeyRange): Key[] {
  return [after, through].filter((bound) => bound !== undefined);
}

type ValueAt = (depth: number) => (column: Column) => string;

/**
 * Selects each owner's key and `results`. The owner is `t0`, and the first parameter has the keys.
 */
export function forOwners({ table }: RollupField, syntax: Syntax, results: string): string {
  const owners = `${syntax.table(table)} AS t0 WHERE ${syntax.keyIn(table.key, 't0')}`;
  return `SELECT ${syntax.key(table.key, 't0')}, ${results} FROM ${owners}`;
}

/** The SQL after FROM that reaches the rows of owner `t0`, through tables `t1`, `t2` and so on. */
export function relatedRows(
  { path }: RollupField,
  syntax: Syntax,
  conditionOf: (branch: Branch) => Condition | undefined,
  valueAt: ValueAt = (depth) => (column) => ref(`t${depth}`, column),
): string {
  const from = path.map(
    ({ table }, index) =>
      `${syntax.pathStep?.(path, index + 1) ?? syntax.table(table)} AS t${index + 1}`,
  );
  const where = path.flatMap((branch, index) => {
    const { hop } = branch.origin;
    const condition = conditionOf(branch);
    return [
      equalLinks(`t${index + 1}`, hop.to, `t${index}`, hop.from),
      ...(condition ? [conditionSql(condition, valueAt(index + 1), syntax)] : []),
    ];
  });
  return `${from.join(', ')} WHERE ${where.join(' AND ')}`;
}
