import { unique } from '../../graph/collections';
import { usesLocalTime } from '../../graph/condition';
import {
  type Branch,
  type Condition,
  type Graph,
  type Link,
  type RollupField,
  isBranch,
} from '../../graph/model';
import { newRowTopic } from '../../graph/trigger-specs';
import { relatedRows } from '../sql/related-rows';
import type { PostgresSyntax } from './postgres-syntax';

// To learn whether row-level security hides some rows, the engine sends the journal's guard a question:
// a name for a kind of rows, such as `entry (folderId)`, with some keys. The guard counts those rows.

/** Asks about the rows at some keys of a link. */
export function rowsQuestion({ table, columns, role }: Link): string {
  return `${table.name} ${role ?? ''}(${columns.map(({ name }) => name).join(', ')})`;
}

/** Asks about the rows that a rollup of some owners aggregates. */
export function aggregateQuestion({ root }: RollupField): string {
  return root.topic;
}

/** Each question with the SQL that counts its rows. */
export function countsOf({ tables, fields }: Graph, syntax: PostgresSyntax): [string, string][] {
  const links = tables.flatMap(({ key, sources }) => [
    key,
    ...sources.filter(isBranch).flatMap(({ origin }) => [origin.hop.from, origin.hop.to]),
  ]);
  const inAnyZone = ({ condition, findable }: Branch): Condition | undefined =>
    usesLocalTime(condition) ? findable : condition;
  const rollups = fields.filter((field) => field.kind === 'rollup');
  const counts: [string, string][] = [
    ...unique(links).map((link): [string, string] => [
      rowsQuestion(link),
      `SELECT count(*) FROM ${syntax.table(link.table)} AS t WHERE ${syntax.keyIn(link, 't')}`,
    ]),
    ...rollups.map((field): [string, string] => [
      aggregateQuestion(field),
      `SELECT count(*) FROM ${syntax.table(field.table)} AS t0, ${relatedRows(field, syntax, inAnyZone)} AND ${syntax.keyIn(field.table.key, 't0')}`,
    ]),
  ];
  return counts.sort(([a], [b]) => (a < b ? -1 : 1));
}

/** Each topic with the question about the rows that its entries concern. */
export function subjectsOf({ tables }: Graph): [string, string][] {
  const subjects = tables.flatMap((table): [string, string][] => [
    [newRowTopic(table), rowsQuestion(table.key)],
    ...table.sources.map(({ topic, origin }): [string, string] => [
      topic,
      rowsQuestion(origin?.hop.from ?? table.key),
    ]),
  ]);
  return subjects.sort(([a], [b]) => (a < b ? -1 : 1));
}
