import type { EntityMetadata } from 'typeorm';
import { unique } from './collections';
import { storedInputsOf } from './dependencies';
import { describeFormula, digestOf } from './fingerprint';
import { type Field, type Graph, sourcesUnder, topicsOf } from './model';
import { newRowTopic } from './trigger-specs';

/**
 * What a database records of one stored field, for processes that have other entities. It is kept as
 * JSON, so changing it changes the format.
 */
export interface FieldRecord {
  /** The topic of the field's own row, which also names the field. */
  readonly topic: string;
  readonly table: string;
  readonly column: string;
  /** Covers its definition and those of its stored inputs. Equal fingerprints give equal values. */
  readonly fingerprint: string;
  /** The topics of the entries that make it due. */
  readonly dueOn: readonly string[];
  /** The `topic` of each stored field that it reads, at any distance. */
  readonly inputs: readonly string[];
  readonly hasRules: boolean;
}

/** @param ruled The fields whose rules are checked at each commit. */
export function recordsOf(graph: Graph, ruled: ReadonlySet<Field>): FieldRecord[] {
  return graph.fields.map((field) => ({
    topic: field.root.topic,
    table: field.table.name,
    column: field.column.name,
    fingerprint: fieldFingerprint(graph, field),
    dueOn: dueTopicsOf(field),
    inputs: topicsOf(storedInputsOf(graph, field)),
    hasRules: ruled.has(field),
  }));
}

export function isOnTableOf(
  { table }: FieldRecord,
  { tableName, tablePath }: EntityMetadata,
): boolean {
  return table === tableName || table === tablePath;
}

export function dueTopicsOf({ table, root }: Field): string[] {
  return [newRowTopic(table), ...sourcesUnder(root).map(({ topic }) => topic)];
}

/** The topics of the fields in `later` that `earlier` lacks, or computes in another way. */
export function changedTopics(
  earlier: readonly FieldRecord[],
  later: readonly FieldRecord[],
): string[] {
  const known = new Set(earlier.map(({ fingerprint }) => fingerprint));
  return later.filter(({ fingerprint }) => !known.has(fingerprint)).map(({ topic }) => topic);
}

export function fieldFingerprint(graph: Graph, field: Field): string {
  const formulas = unique([field, ...storedInputsOf(graph, field)]).map((each) =>
    digestOf([dueTopicsOf(each), describeFormula(each)]),
  );
  return digestOf([field.root.topic, formulas.sort()]);
}
