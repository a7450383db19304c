import { memoize } from '../../graph/collections';
import type { RollupField } from '../../graph/model';
import { type Column, type Link, type Slot, type Table, isComputed } from '../../graph/table';
import { conditionSql } from './condition-sql';
import { type Syntax, equalLinks, ref, refs } from './syntax';

/** The reads that every database shares. Each text is built once. */
export class Queries {
  constructor(protected readonly syntax: Syntax) {}

  /** `SELECT … FROM table AS t`, in the layout of the table's slots. */
  readonly select = memoize((table: Table): string => {
    const slots = table.slots.map((slot) => this.slot(slot)).join(', ');
    return `SELECT ${slots} FROM ${this.syntax.table(table)} AS t`;
  });

  readonly find = memoize((link: Link): string => {
    const { table } = link;
    return `${this.select(table)} WHERE ${this.syntax.keyIn(link, 't')} ORDER BY ${refs('t', table.key)}`;
  });

  readonly aggregate = memoize((field: RollupField): string => this.aggregateSql(field, false));

  readonly patchedAggregate = memoize((field: RollupField): string =>
    this.aggregateSql(field, true),
  );

  /** With `resumes`, the one parameter is the key to start after. */
  scan(table: Table, resumes: boolean, limit: number): string {
    const key = refs('t', table.key);
    const after = this.syntax.keyValues(table.key, this.syntax.parameter);
    const where = resumes ? ` WHERE (${key}) > (${after})` : '';
    return `${this.select(table)}${where} ORDER BY ${key} LIMIT ${limit}`;
  }

  count(table: Table): string {
    return `SELECT count(*) FROM ${this.syntax.table(table)}`;
  }

  private slot(slot: Slot): string {
    const { syntax } = this;
    if (slot.is === 'link') return syntax.key(slot, 't');
    if (slot.is === 'column') return syntax.cell(slot, ref('t', slot));
    return conditionSql(slot.condition, (column) => ref('t', column), syntax);
  }

  /** One correlated subquery for each owner, so that `min` and `max` can stop at the first row. */
  private aggregateSql(field: RollupField, patched: boolean): string {
    const { syntax } = this;
    const { table, path, operand, aggregate } = field;
    const valueAt = (depth: number) => (column: Column) =>
      patched && depth === path.length && isComputed(column)
        ? syntax.patched(path[depth - 1].table, column, `t${depth}`)
        : ref(`t${depth}`, column);

    const from = path.map((source, index) => `${syntax.table(source.table)} AS t${index + 1}`);
    const where = path.flatMap(({ origin: { hop }, condition }, index) => [
      equalLinks(`t${index + 1}`, hop.to, `t${index}`, hop.from),
      ...(condition ? [conditionSql(condition, valueAt(index + 1), syntax)] : []),
    ]);
    const over = (expression: string): string =>
      `(SELECT ${expression} FROM ${from.join(', ')} WHERE ${where.join(' AND ')})`;

    const value = operand ? valueAt(path.length)(operand) : '*';
    const results = {
      count: () => over('count(*)'),
      countDistinct: () => over(`count(DISTINCT ${value})`),
      sum: () => over(syntax.sum(operand!, value)),
      avg: () => `${over(syntax.sum(operand!, value))}, ${over(`count(${value})`)}`,
      min: () => over(syntax.cell(operand!, `min(${value})`)),
      max: () => over(syntax.cell(operand!, `max(${value})`)),
    }[aggregate]();
    const owners = `${syntax.table(table)} AS t0 WHERE ${syntax.keyIn(table.key, 't0')}`;
    return `SELECT ${syntax.key(table.key, 't0')}, ${results} FROM ${owners}`;
  }
}
