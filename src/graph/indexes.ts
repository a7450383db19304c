import type { EntityMetadata } from 'typeorm';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import { type Column, type Graph, type RollupField, type Table, branchesIn } from './model';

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

/** The `min` and `max` fields for which an index finds the value in one probe. */
export function probingFields({ fields }: Graph): RollupField[] {
  return fields.filter(
    (field): field is RollupField =>
      field.kind === 'rollup' &&
      ['min', 'max'].includes(field.aggregate) &&
      !field.path.at(-1)!.origin.hop.forward &&
      // Long text can overflow an index entry.
      field.operand!.type.kind !== 'text',
  );
}

/**
 * Lists the indexes that recomputation needs and the entities don't declare. Each is listed for
 * every entity on its table, because `synchronize` drops the indexes that an entity doesn't know.
 *
 * @param more Further indexes that the dialect needs.
 */
export function missingIndexes(graph: Graph, more: readonly NeededIndex[]): EntityIndex[] {
  const probes = probingFields(graph).map(({ path, operand }): NeededIndex => {
    const { table, origin } = path.at(-1)!;
    return { table, columns: [...new Set([...origin.hop.to.columns, operand!])] };
  });
  const joins = branchesIn(graph.tables).flatMap(({ origin }) => [origin.hop.from, origin.hop.to]);

  const missing: EntityIndex[] = [];
  const needed: NeededIndex[] = [...probes, ...joins, ...more];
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
