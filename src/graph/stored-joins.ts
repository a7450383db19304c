import type { RelationMetadata } from '../typeorm/metadata-types';
import { type Field, type Graph, insertsMissing } from './model';

/**
 * Whether the engine's own writes can make entries. They do where it inserts owners. So may writing a
 * stored field that is a join column, or is referenced by one, through an action such as ON UPDATE CASCADE.
 */
export function makesOwnEntries({ fields, tables }: Graph): boolean {
  const referenced = tables
    .flatMap(({ entities }) => entities.flatMap(({ columns }) => columns))
    .map(({ referencedColumn }) => referencedColumn);
  return fields.some(
    (field) =>
      insertsMissing(field) ||
      isJoinColumn(field) ||
      field.properties.some(({ metadata }) => referenced.includes(metadata)),
  );
}

export function isJoinColumn({ table, column }: Field): boolean {
  return table.slots.some(
    (slot) => slot.is === 'link' && slot.role !== 'position' && slot.columns.includes(column),
  );
}

/**
 * The relations whose join columns are all stored fields. The application can't set such a
 * relation, and an object that was loaded into it may be out of date.
 */
export function computedRelations({ tables }: Graph): RelationMetadata[] {
  return tables.flatMap((table) =>
    table.entities
      .flatMap((entity) => [entity, ...entity.childEntityMetadatas])
      .flatMap(({ relationsWithJoinColumns }) => relationsWithJoinColumns)
      .filter(({ joinColumns }) =>
        joinColumns.every(({ databaseName }) =>
          table.fields.some(({ column }) => column.name === databaseName),
        ),
      ),
  );
}
