import type { DataSource, EntityMetadata } from 'typeorm';
import { DefinitionError } from '../errors';
import { onStoredField, storedDefinitionsOf } from '../fields/registry';
import { hookEveryMetadataBuild } from '../typeorm/data-source-hooks';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import { beforeChangingTables } from '../typeorm/table-changes';
import { beforeAssigning } from '../typeorm/stored-columns';
import { attachments, whyUnwrapped } from '../writes/runtime';

/**
 * Makes a forgotten `withComputed` loud, from the moment that any stored field is declared. Such a
 * data source may still write, as any other program may. It can't load stored fields, which may be
 * waiting for its own writes, or change the schema, which would leave out the triggers.
 */
export function watchForUnwrapped(): void {
  onStoredField(() => hookEveryMetadataBuild(restrictIfUnwrapped));
}

function restrictIfUnwrapped(dataSource: DataSource): void {
  if (attachments.has(dataSource)) return;
  const stored = dataSource.entityMetadatas.flatMap((entity) =>
    storedColumnsOf(entity).map((column) => ({ entity, column })),
  );
  const refuse = ({ entity, column }: (typeof stored)[number], consequence: string): never => {
    throw new DefinitionError(
      `${entity.name}.${column.propertyPath} is a stored field, but nothing computes it on this data source, ${consequence}. ${whyUnwrapped(dataSource)}`,
    );
  };

  for (const each of stored) {
    const target = each.entity.target as new () => object;
    beforeAssigning(
      each.column,
      (object) => !(object instanceof target) || refuse(each, `so its value can't be trusted`),
    );
  }
  if (stored.length === 0) return;
  beforeChangingTables(dataSource, () => {
    if (!attachments.has(dataSource)) refuse(stored[0], 'whose schema would have no triggers');
  });
}

function storedColumnsOf({ target, columns }: EntityMetadata): ColumnMetadata[] {
  if (typeof target !== 'function') return [];
  return columns.filter(({ embeddedMetadata, propertyName }) => {
    const owner = embeddedMetadata?.type ?? target;
    if (typeof owner !== 'function') return false;
    return storedDefinitionsOf(owner).some(({ property }) => property === propertyName);
  });
}
