import type { EntityMetadata } from 'typeorm';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import { unique } from './collections';
import { fixedColumnsIn } from './condition';
import {
  type Branch,
  type Column,
  type Field,
  type Graph,
  type Table,
  aggregatedRows,
  branchesIn,
} from './model';
import { aggregateOf } from './aggregates';
import { indexedRankingOf } from './steps';
import { isScalar } from './value-type';

export interface NeededIndex {
  readonly table: Table;
  readonly columns: readonly Column[];
  /** The SQL condition of a partial index. */
  readonly where?: string;
}

export interface EntityIndex {
  readonly entity: EntityMetadata;
  readonly columns: ColumnMetadata[];
  readonly where?: string;
}

/** An index in which a field finds the few rows that it needs, among those of one owner or group. */
export interface Probe {
  readonly rows: Branch;
  readonly columns: readonly Column[];
}

export function probeOf(field: Field): Probe | undefined {
  const probe = (rows: Branch, further: readonly Column[]): Probe => ({
    rows,
    columns: unique([...rows.origin.hop.to.columns, ...further]),
  });
  if (field.kind === 'getter') return undefined;
  if (field.kind === 'running') return probe(field.group, field.position.columns);

  const rows = aggregatedRows(field);
  const aggregate = aggregateOf(field);
  if (aggregate.step === 'occurrences')
    return field.takesTerms ? probe(rows, [field.operand!]) : undefined;
  // At the end of a longer path, the database still probes for the `min` or `max` of numbers and times.
  const isNative = !field.order && field.operand?.type.kind !== 'text';
  const { order } = (isNative ? aggregate.ranking?.(field) : indexedRankingOf(field)) ?? {};
  if (!order || rows.origin.hop.forward) return undefined;
  // With `status` before `placedAt`, the last paid order is found without passing the unpaid ones.
  const fixed = field.order ? fixedColumnsIn(rows.condition).filter(isCompact) : [];
  return probe(rows, [...fixed, ...order.map(({ column }) => column)]);
}

export function probesIn({ fields }: Graph): Probe[] {
  return fields.flatMap((field) => probeOf(field) ?? []);
}

/** A time has several spellings on SQLite, so an index on it wouldn't serve a test for equality. */
function isCompact({ metadata, type }: Column): boolean {
  return isScalar(metadata) && (type.kind !== 'time' || metadata.isDeleteDate);
}

/**
 * Lists the indexes that recomputation needs and the entities don't declare. Each is listed for
 * every entity on its table, because `synchronize` drops the indexes that an entity doesn't know.
 *
 * @param forProbes The indexes with which the dialect serves the graph's probes.
 */
export function missingIndexes(graph: Graph, forProbes: readonly NeededIndex[]): EntityIndex[] {
  const joins = branchesIn(graph.tables).flatMap(({ origin }) => [origin.hop.from, origin.hop.to]);

  const missing: EntityIndex[] = [];
  const needed: NeededIndex[] = [...forProbes, ...joins];
  for (const { table, columns: wanted, where } of needed) {
    for (const entity of table.entities) {
      const columns = wanted.flatMap(({ name }) => entity.findColumnWithDatabaseName(name) ?? []);
      const available: Omit<EntityIndex, 'entity'>[] = [
        { columns: entity.primaryColumns },
        ...entity.uniques,
        ...entity.indices,
        ...missing.filter((index) => index.entity === entity),
      ];
      const isServed = available.some(
        (index) =>
          (index.where || undefined) === where &&
          wanted.every(({ name }, i) => index.columns[i]?.databaseName === name),
      );
      if (!isServed && columns.length === wanted.length) missing.push({ entity, columns, where });
    }
  }
  return missing;
}
