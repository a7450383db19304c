import type { Probe } from '../../graph/indexes';
import type { Branch, Column, Link, Operand, Table } from '../../graph/model';

/**
 * The pieces of SQL that differ between databases. An `alias` is used as given, without quoting.
 */
export interface Syntax {
  table(table: Table): string;
  /** The FROM item for step `depth` of a rollup's path, where the bare table could be planned badly. */
  pathStep?(path: readonly Branch[], depth: number): string;
  /** The placeholder of a statement's first parameter. */
  readonly parameter: string;
  readonly secondParameter: string;
  /** A row's link as a `Key`. It is NULL if any of its columns is, unless the link has a `role`. */
  key(link: Link, alias: string): string;
  /** True for the rows whose link is among the keys in the first parameter. */
  keyIn(link: Link, alias: string): string;
  /** The column values in a `Key`, separated by commas. */
  keyValues(link: Link, key: string): string;
  /** One of those values. */
  keyValue(link: Link, key: string, index: number): string;
  /** Selects a row's column in the form of a `DbValue`. */
  dbValue(column: Column, value: string): string;
  /**
   * Selects an expression of the column's type so that no driver option can make it lose precision.
   */
  lossless(column: Column, value: string): string;
  /** A column's value as the argument of an aggregate function. */
  operand(column: Column, value: string): string;
  /** A column's value, normalised so that two spellings of one value compare as equal. */
  comparable(column: Column, value: string): string;
  /** Like `comparable`, for `countDistinct`. No trigger uses it, so it may do more work. */
  distinct(column: Column, value: string): string;
  /**
   * The usual spellings of a value, in the order in which an index holds them. The last is never NULL,
   * and sorts rightly against that of any other value. An earlier one is NULL for a value that lacks it.
   */
  spellings(column: Column): readonly ((value: string) => string)[];
  /** A test for the rows that a probe's index holds. Empty if it holds all. */
  fitsIndex(probe: Probe, valueOf: (column: Column) => string): string;
  /** A limit that is 0 unless a test holds. Given where a test with a subquery would be made for every row. */
  limitIf?(test: string, limit: number): string;
  /** Makes a JSON array of texts from a query with one column, `item`, and keeps its order. */
  list(query: string): string;
  /** A constant as an SQL literal, because triggers can't have parameters. */
  literal(column: Column, operand: Operand): string;
  ilike(value: string, pattern: string): string;
  /** The exact sum as decimal text; NULL over no rows. */
  sum(column: Column, value: string): string;
  /** A computed column's value with the unwritten patches applied. */
  patched(table: Table, column: Column, alias: string): string;
}

export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

export function ref(alias: string, column: Column): string {
  return `${alias}.${quote(column.name)}`;
}

export function refs(alias: string, { columns }: Link): string {
  return columns.map((column) => ref(alias, column)).join(', ');
}

export function equalLinks(a: string, aLink: Link, b: string, bLink: Link): string {
  return aLink.columns
    .map((column, index) => `${ref(a, column)} = ${ref(b, bLink.columns[index])}`)
    .join(' AND ');
}

export function allOfSql(...tests: (string | false | undefined)[]): string {
  return tests.filter(Boolean).join(' AND ');
}
