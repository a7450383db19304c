import { DefinitionError } from '../errors';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import { type Field, isComputed } from './model';
import type { Tables } from './tables';
import { triggerSpecsOn } from './trigger-specs';

const NAME = /'[^']*'|"((?:[^"]|"")+)"|([\p{L}\d_$]+)/gu;

/**
 * Refuses an input that changes along with a stored field without the graph knowing, such as a
 * generated column over `Invoice.total`. The engine's own writes aren't journalled, so nothing
 * would recompute what reads that input.
 */
export function refuseUnseenChanges(tables: Tables): void {
  const all = tables.all();
  for (const table of all) {
    const qualifiedName = tables.qualifiedNameOf(table.metadata);
    const stored = all
      .filter(({ metadata }) => tables.qualifiedNameOf(metadata) === qualifiedName)
      .flatMap(({ fields }) => fields);
    const underOtherKey = table.fields.length > 0 && stored.find((field) => field.table !== table);
    if (underOtherKey) {
      throw new DefinitionError(
        `${table.fields[0].label} and ${underOtherKey.label} are stored in one table, but their entities ` +
          `have different primary keys. Give both the same primary columns, in the same order.`,
      );
    }
    const inputs = triggerSpecsOn(table).updated.flatMap(({ columns }) => columns);
    for (const { metadata } of inputs.filter((column) => !isComputed(column))) {
      const origin = originOf(metadata, stored);
      if (!origin) continue;
      throw new DefinitionError(
        `${metadata.entityMetadata.name}.${metadata.propertyPath} is an input of a stored field, ` +
          `but changes unseen with ${origin.label}. Depend on ${origin.label} itself, ` +
          `or declare the input with @Computed({ dependsOn, store }).`,
      );
    }
  }
}

/**
 * Finds the stored field that a plain column changes with. Either the column is generated from it,
 * or it is the same column, mapped by an entity with a different primary key.
 */
function originOf(column: ColumnMetadata, stored: readonly Field[]): Field | undefined {
  const reached = new Set([column]);
  for (const { asExpression = '', entityMetadata } of reached) {
    const names = [...asExpression.matchAll(NAME)].map(([, quoted, bare]) =>
      (quoted?.replaceAll('""', '"') ?? bare)?.toLowerCase(),
    );
    for (const other of entityMetadata.columns) {
      if (names.includes(other.databaseName.toLowerCase())) reached.add(other);
    }
  }
  return stored.find((field) =>
    [...reached].some(({ databaseName }) => databaseName === field.column.name),
  );
}
