import type { DataSource, EntityMetadata } from 'typeorm';
import type { Alias } from 'typeorm/query-builder/Alias';
import type { ColumnMetadata, RelationMetadata } from './metadata-types';
import { defineProcessPatches, patchInstance, type Around } from './patcher';

export interface LoadHooks {
  /** Wraps each step that puts a row's values, or related rows, into entities. */
  readonly load: Around;
  /** Runs when a query's rows have become entities, before any `afterLoad` listener. */
  readonly afterRows?: (entities: readonly object[]) => void;
  /** Runs after TypeORM has defined the accessor of a lazy relation on an entity or a prototype. */
  readonly onLazyRelation?: (holder: object, property: string) => void;
}

const hooksByEntity = new WeakMap<EntityMetadata, LoadHooks>();
const patchedLoaders = new WeakSet<object>();

const applyPatches = defineProcessPatches({
  'RawSqlResultsToEntityTransformer.transform'(_, [, { metadata }]: [unknown, Alias], stock) {
    const entities = load(metadata, stock) as object[];
    hooksByEntity.get(metadata)?.afterRows?.(entities);
    return entities;
  },
  'TreeRepositoryUtils.buildChildrenEntityTree': (_, [metadata]: [EntityMetadata], stock) =>
    load(metadata, stock),
  'TreeRepositoryUtils.buildParentEntityTree': (_, [metadata]: [EntityMetadata], stock) =>
    load(metadata, stock),
});

function load(metadata: EntityMetadata, step: () => unknown): unknown {
  const hooks = hooksByEntity.get(metadata);
  return hooks ? hooks.load(step) : step();
}

/** Tells TypeORM's assignments to the entities that it loads apart from the application's. */
export function hookLoading(
  dataSource: DataSource,
  metadata: EntityMetadata,
  hooks: LoadHooks,
): void {
  applyPatches();
  patchRelationLoader(dataSource);
  hooksByEntity.set(metadata, hooks);
  if (typeof metadata.target !== 'function') return;
  // TypeORM defined the accessors on the prototype while it built the metadata.
  for (const { propertyName } of metadata.lazyRelations) {
    hooks.onLazyRelation?.(metadata.target.prototype as object, propertyName);
  }
}

function patchRelationLoader({ relationLoader: loader }: DataSource): void {
  if (patchedLoaders.has(loader)) return;
  patchedLoaders.add(loader);
  patchInstance(loader, 'RelationLoader.enableLazyLoad', (stock) => (relation, holder, runner) => {
    stock.call(loader, relation, holder, runner);
    hooksByEntity.get(relation.entityMetadata)?.onLazyRelation?.(holder, relation.propertyName);
  });
}

/** Wraps every assignment that TypeORM makes through the metadata of one column or relation. */
export function hookAssignments(property: RelationMetadata | ColumnMetadata, around: Around): void {
  patchInstance(
    property,
    'PropertyMetadata.setEntityValue',
    (stock) => (entity, value) => around(() => stock.call(property, entity, value)),
  );
}
