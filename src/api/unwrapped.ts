import type { DataSource, EntityMetadata } from 'typeorm';
import { DefinitionError } from '../errors';
import { onStoredField, storedDefinitionsOf } from '../fields/registry';
import { hookEveryMetadataBuild } from '../typeorm/data-source-hooks';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import { beforeAssigning } from '../typeorm/stored-columns';
import { aroundTableChanges, isGenerating } from '../typeorm/table-changes';
import { attachments, whyUnwrapped } from '../writes/runtime';

/**
 * Makes a forgotten `withComputed` loud, from the moment that any stored field is declared. Such a
 * data source may still write and synchronize, as any other program may. It can't load stored fields,
 * which may be waiting for its own writes, or generate a migration, which would leave out the triggers.
 */
export function watchForUnwrapped(): void {
  onStoredField(() => hookEveryMetadataBuild(restrictIfUnwrapped));
}

function restrictIfUnwrapped(dataSource: DataSource): void {
  if (attachments.has(dataSource)) return;
  const stored = dataSource.entityMetadatas.flatMap((entity) =>
    storedColumnsOf(entity).map((column) => ({ entity, column })),
  );
  if (stored.length === 0) return;
  const problemOf = ({ entity, column }: (typeof stored)[number], consequence: string): string =>
    `${entity.name}.${column.propertyPath} is a stored field, but nothing computes it on this data source, ${consequence}. ${whyUnwrapped(dataSource)}`;
  const refuse = (...args: Parameters<typeof problemOf>): never => {
    throw new DefinitionError(problemOf(...args));
  };

  const warning = problemOf(stored[0], "so its writes count as another program's");
  dataSource.logger.log('warn', `typeorm-computed: ${warning}`);
  for (const each of stored) {
    const target = each.entity.target as new () => object;
    beforeAssigning(
      each.column,
      (object) => !(object instanceof target) || refuse(each, `so its value can't be trusted`),
    );
  }
  aroundTableChanges(dataSource, async ({ runner, run }) => {
    // The data source may have been wrapped since, after a `destroy()`.
    if (attachments.has(dataSource) || !isGenerating(runner)) return run();
    refuse(stored[0], 'whose migration would have no triggers');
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
