import type { Column, SortKey, Table } from '../../graph/model';
import type { ValueOf } from './condition-sql';
import type { Syntax } from './syntax';

/** The SQL for one of the values that make a position, after `form` has been applied to it. */
export type Position = (column: Column, form: (value: string) => string) => string;

/** Compares the rows of one table by sort keys. */
export class OrderSql {
  constructor(
    private readonly syntax: Syntax,
    private readonly table: Table,
    private readonly valueOf: ValueOf,
  ) {}

  /** An entity may call a column NOT NULL when its table doesn't, so only a primary key is trusted. */
  mayBeNull(column: Column): boolean {
    return !this.table.key.columns.includes(column);
  }

  /** An ORDER BY clause, or nothing if there are no keys. */
  orderBy(order: readonly SortKey[]): string {
    const terms = order.map((key) => {
      const nulls = key.hasNullsFirst ? ' NULLS FIRST' : ' NULLS LAST';
      return `${this.sortable(key.column)} ${directionOf(key)}${this.mayBeNull(key.column) ? nulls : ''}`;
    });
    return terms.length > 0 ? ` ORDER BY ${terms.join(', ')}` : '';
  }

  /** True for the rows that come after a position. */
  isAfter([key, ...rest]: readonly SortKey[], position: Position): string {
    if (!key) return '1 = 0';
    const { column, isDescending, hasNullsFirst } = key;
    const [ours, theirs] = [this.sortable(column), position(column, this.formOf(column))];
    const orNulls = (test: string, a: string, b: string): string =>
      this.mayBeNull(column) ? `(${test} OR ${ours} IS ${a} AND ${theirs} IS ${b})` : test;
    const beyond = `${ours} ${isDescending ? '<' : '>'} ${theirs}`;
    const isLater = hasNullsFirst
      ? orNulls(beyond, 'NOT NULL', 'NULL')
      : orNulls(beyond, 'NULL', 'NOT NULL');
    if (rest.length === 0) return isLater;
    const isTied = orNulls(`${ours} = ${theirs}`, 'NULL', 'NULL');
    return `(${isLater} OR ${isTied} AND ${this.isAfter(rest, position)})`;
  }

  private sortable(column: Column): string {
    return this.formOf(column)(this.syntax.operand(column, this.valueOf(column)));
  }

  private formOf(column: Column): (value: string) => string {
    return this.syntax.spellings(column).at(-1)!;
  }
}

export function directionOf({ isDescending }: Pick<SortKey, 'isDescending'>): string {
  return isDescending ? 'DESC' : 'ASC';
}
