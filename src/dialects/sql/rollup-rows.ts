import type { RowsSql, Total } from '../../graph/aggregates/aggregate';
import { probeOf } from '../../graph/indexes';
import { type RollupField, type SortKey, aggregatedRows, isComputed } from '../../graph/model';
import { indexedRankingOf } from '../../graph/steps';
import { type ValueOf, columnsOf, conditionSql } from './condition-sql';
import { IndexSearch } from './index-search';
import { OrderSql } from './order-sql';
import { relatedRows } from './related-rows';
import { type Syntax, allOfSql, ref } from './syntax';

/** SQL over the rows of owner `t0`. Each piece is a correlated subquery, so that it can stop at the first row. */
export class RollupRows implements RowsSql {
  private readonly alias: string;
  private readonly valueOf: ValueOf;
  /** What follows FROM. It ends in a WHERE clause. */
  private readonly all: string;

  /** @param isPatched Computed columns are read with the unwritten patches applied. */
  constructor(
    private readonly field: RollupField,
    private readonly syntax: Syntax,
    private readonly isPatched: boolean,
  ) {
    const { length } = field.path;
    const alias = (this.alias = `t${length}`);
    this.valueOf = (column) =>
      isPatched && isComputed(column)
        ? syntax.patched(aggregatedRows(field).table, column, alias)
        : ref(alias, column);
    const valueAt = (depth: number): ValueOf =>
      depth === length ? this.valueOf : columnsOf(`t${depth}`);
    this.all = relatedRows(field, syntax, ({ condition }) => condition, valueAt);
  }

  get value(): string {
    const operand = this.field.operand!;
    return this.syntax.operand(operand, this.valueOf(operand));
  }

  get distinctValue(): string {
    const operand = this.field.operand!;
    return this.syntax.distinct(operand, this.valueOf(operand));
  }

  over(expression: string): string {
    return `(SELECT ${expression} FROM ${this.all})`;
  }

  overFirst(expression: string): string {
    return `(SELECT ${expression} FROM ${this.candidates() ?? this.all})`;
  }

  total(total: Total): string {
    return this.over(totalSql(total, this.field, this.syntax, this.valueOf));
  }

  lossless(expression: string): string {
    return this.syntax.lossless(this.field.operand!, expression);
  }

  values(
    order: readonly SortKey[],
    { skipsNulls, limit }: { skipsNulls: boolean; limit?: number },
  ): string {
    const { field, valueOf } = this;
    const orderBy = new OrderSql(this.syntax, aggregatedRows(field).table, valueOf).orderBy(order);
    const rows =
      this.candidates() ??
      allOfSql(this.all, skipsNulls && `${valueOf(field.operand!)} IS NOT NULL`);
    const item = `${this.lossless(this.value)} AS item`;
    const most = limit === undefined ? '' : ` LIMIT ${limit}`;
    if (!field.distinct) return `SELECT ${item} FROM ${rows}${orderBy}${most}`;

    const place = `row_number() OVER (${orderBy.trim()}) AS place`;
    const occurrence = `row_number() OVER (PARTITION BY ${this.distinctValue}${orderBy}) AS occurrence`;
    return `SELECT item FROM (SELECT ${item}, ${place}, ${occurrence} FROM ${rows}) AS numbered WHERE occurrence = 1 ORDER BY place${most}`;
  }

  list(query: string): string {
    return this.syntax.list(query);
  }

  /** Counts the rows that have the value in the second parameter, up to `most`. */
  occurrences(most: number): string {
    const { field, syntax, valueOf } = this;
    const link = { ...aggregatedRows(field).table.key, columns: [field.operand!] };
    const rows = allOfSql(
      this.all,
      syntax.fitsIndex(probeOf(field)!, valueOf),
      `${valueOf(field.operand!)} = ${syntax.keyValues(link, syntax.secondParameter)}`,
    );
    return `(SELECT CAST(count(*) AS TEXT) FROM (SELECT 1 FROM ${rows} LIMIT ${most}) AS found)`;
  }

  /** The few rows that an index picks for the field's ranking, if it can. It doesn't know the patches. */
  private candidates(): string | undefined {
    const { field, syntax } = this;
    const ranking = this.isPatched ? undefined : indexedRankingOf(field);
    if (!ranking) return undefined;
    const { order, limit, skipsNulls } = ranking;
    const { origin, condition, reads } = aggregatedRows(field);
    const { from, to } = origin.hop;
    const within = (valueOf: ValueOf): string =>
      allOfSql(
        ...to.columns.map(
          (column, index) => `${valueOf(column)} = ${ref('t0', from.columns[index])}`,
        ),
        condition && conditionSql(condition, valueOf, syntax),
        skipsNulls && `${valueOf(field.operand!)} IS NOT NULL`,
      );
    const hasNoNulls = skipsNulls && order[0].column === field.operand;
    const search = new IndexSearch(syntax, { probe: probeOf(field)!, order, within, hasNoNulls });
    return `${search.candidates(
      reads.map(({ column }) => column),
      limit,
    )} AS ${this.alias}`;
  }
}

/** The aggregate expression for one of a rollup's totals, as exact text. */
export function totalSql(
  total: Total,
  { operand }: RollupField,
  syntax: Syntax,
  valueOf: ValueOf,
): string {
  if (total === 'count') return `CAST(count(${operand ? valueOf(operand) : '*'}) AS TEXT)`;
  return syntax.sum(operand!, syntax.operand(operand!, valueOf(operand!)));
}
