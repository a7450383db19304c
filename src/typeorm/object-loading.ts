import type { EntityMetadata } from 'typeorm';
import type { ColumnMetadata } from 'typeorm/metadata/ColumnMetadata';
import type { RelationMetadata } from 'typeorm/metadata/RelationMetadata';
import type { Alias } from 'typeorm/query-builder/Alias';
import { RelationLoader } from 'typeorm/query-builder/RelationLoader';
import { RawSqlResultsToEntityTransformer } from 'typeorm/query-builder/transformer/RawSqlResultsToEntityTransformer';
import { TreeRepositoryUtils } from 'typeorm/util/TreeRepositoryUtils';
import { HookRegistry, wrapMethod, type Around } from './object-hooks';

// TypeORM fills entities by plain assignment, and `afterLoad` comes too late to tell its
// assignments from the application's.

export interface LoadingHooks {
  /** Around each step that puts a row's values, or related rows, into entities. */
  readonly load: Around;
  /** After TypeORM has put the accessor of a lazy relation on an entity or a prototype. */
  readonly onLazyRelation: (holder: object, property: string) => void;
}

const registry: HookRegistry<LoadingHooks> = new HookRegistry(() => {
  const load = <T>(metadata: EntityMetadata, step: () => T): T => {
    const hooks = registry.of(metadata);
    return hooks ? hooks.load(step) : step();
  };
  wrapMethod(
    RawSqlResultsToEntityTransformer.prototype,
    'transform',
    (_, [, alias]: [unknown, Alias], stock) => load(alias.metadata, stock),
  );
  for (const name of ['buildChildrenEntityTree', 'buildParentEntityTree']) {
    wrapMethod(TreeRepositoryUtils, name, (_, [metadata]: [EntityMetadata], stock) =>
      load(metadata, stock),
    );
  }
  wrapMethod(
    RelationLoader.prototype,
    'enableLazyLoad',
    (_, [relation, holder]: [RelationMetadata, object], stock) => {
      stock();
      registry.of(relation.entityMetadata)?.onLazyRelation(holder, relation.propertyName);
    },
  );
});

export function hookLoading(metadata: EntityMetadata, hooks: LoadingHooks): void {
  registry.add(metadata, hooks);
  if (typeof metadata.target !== 'function') return;
  for (const { propertyName } of metadata.lazyRelations) {
    hooks.onLazyRelation(metadata.target.prototype as object, propertyName);
  }
}

/**
 * For the assignments that TypeORM makes between two awaits: related rows under
 * `relationLoadStrategy: 'query'`, and generated values in embedded objects of its own making.
 */
export function hookWrites(property: RelationMetadata | ColumnMetadata, around: Around): void {
  wrapMethod(property, 'setEntityValue', (_self, _args, stock) => around(stock));
}
