import { memoize, unique } from '../../graph/collections';
import { allOf, columnsIn } from '../../graph/condition';
import { probeOf } from '../../graph/indexes';
import type { RunningField, SortKey } from '../../graph/model';
import { reversed } from '../../graph/order';
import type { Place } from '../sequences';
import type { Key } from '../store';
import { type ValueOf, columnsOf, conditionSql } from './condition-sql';
import { IndexSearch } from './index-search';
import { OrderSql, type Position } from './order-sql';
import { type Syntax, allOfSql, ref, refs } from './syntax';

/** The statements behind `Sequences`, for one running total. */
export class SequenceQueries {
  private readonly sorting: OrderSql;
  private readonly pages = new Map<string, string>();

  constructor(
    private readonly syntax: Syntax,
    private readonly field: RunningField,
  ) {
    this.sorting = new OrderSql(syntax, field.table, columnsOf('t'));
  }

  static cached(syntax: Syntax): (field: RunningField) => SequenceQueries {
    return memoize((field: RunningField) => new SequenceQueries(syntax, field));
  }

  /** Takes a list of groups, and selects the group of each row before its `Summand`. */
  groups(): string {
    const { syntax, field } = this;
    const link = field.group.origin.hop.to;
    const rows = allOfSql(syntax.keyIn(link, 't'), this.hasField(columnsOf('t')));
    return `SELECT ${syntax.key(link, 't')}, ${this.summand()} FROM ${syntax.table(field.table)} AS t WHERE ${rows}${this.sorting.orderBy(field.order)}`;
  }

  /** Takes a list of rows. */
  earliest(): string {
    const { syntax } = this;
    const { table, order } = this.field;
    return `SELECT ${syntax.key(table.key, 't')} FROM ${syntax.table(table)} AS t WHERE ${syntax.keyIn(table.key, 't')}${this.sorting.orderBy(order)} LIMIT 1`;
  }

  /** Here and below, the parameters are the group, and the key of the place if there is one. */
  page(group: Key, after: Place | undefined, limit: number, isBackwards = false): string {
    const variant = [nullsIn(group), Object.keys(after ?? {}), limit, isBackwards].join();
    if (!this.pages.has(variant)) {
      const { root, column, order: forwards } = this.field;
      const order = isBackwards ? reversed(forwards) : forwards;
      const columns = unique([
        column,
        ...root.reads.map((read) => read.column),
        ...columnsIn(allOf(root.findable, root.filter)),
      ]);
      const rows = this.search(group, order, after).candidates(columns, limit);
      this.pages.set(
        variant,
        `SELECT ${this.summand()} FROM ${rows} AS t${this.sorting.orderBy(order)} LIMIT ${limit}`,
      );
    }
    return this.pages.get(variant)!;
  }

  /** Tests for the table `SEARCHED` that share out the rows after a row. */
  stretchesAfter(group: Key, row: Key): string[] {
    return this.search(group, this.field.order, { row }).stretches();
  }

  private search(group: Key, order: readonly SortKey[], after: Place | undefined): IndexSearch {
    const { syntax, field } = this;
    const link = field.group.origin.hop.to;
    const isNull = nullsIn(group);
    // PostgreSQL's indexes don't serve IS NOT DISTINCT FROM, and it refuses a parameter that isn't used.
    const within = (valueOf: ValueOf): string =>
      allOfSql(
        `${syntax.parameter} IS NOT NULL`,
        ...link.columns.map((column, index) =>
          isNull[index]
            ? `${valueOf(column)} IS NULL`
            : `${valueOf(column)} = ${syntax.keyValue(link, syntax.parameter, index)}`,
        ),
        this.hasField(valueOf),
      );
    return new IndexSearch(syntax, {
      probe: probeOf(field)!,
      order,
      within,
      after: after && this.positionOf(after),
    });
  }

  private positionOf(place: Place): Position {
    const { syntax } = this;
    const { table, position } = this.field;
    const key = syntax.secondParameter;
    if ('position' in place) {
      return (column, form) =>
        `(SELECT ${form(syntax.keyValue(position, key, position.columns.indexOf(column)))})`;
    }
    const row = `${syntax.table(table)} AS p WHERE (${refs('p', table.key)}) = (${syntax.keyValues(table.key, key)})`;
    return (column, form) => `(SELECT ${form(ref('p', column))} FROM ${row})`;
  }

  private summand(): string {
    const { syntax } = this;
    const { table, root, column, operand } = this.field;
    const counts = allOf(root.findable, root.filter);
    const value = operand
      ? syntax.lossless(operand, syntax.operand(operand, ref('t', operand)))
      : 'CAST(1 AS TEXT)';
    const amount = counts
      ? `CASE WHEN ${conditionSql(counts, columnsOf('t'), syntax)} THEN ${value} END`
      : value;
    return `${syntax.key(table.key, 't')}, ${amount}, ${syntax.dbValue(column, ref('t', column))}`;
  }

  private hasField(valueOf: ValueOf): string | undefined {
    const { condition } = this.field.root;
    return condition && conditionSql(condition, valueOf, this.syntax);
  }
}

export function keyOfPlace(place: Place): Key {
  return 'row' in place ? place.row : place.position;
}

function nullsIn(group: Key): boolean[] {
  return (JSON.parse(group) as unknown[]).map((part) => part === null);
}
