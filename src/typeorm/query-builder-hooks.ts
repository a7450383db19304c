// `insert`, `update` and `upsert` all end in the `execute` method of a query builder.
import type { EntityManager, EntityMetadata, QueryRunner } from 'typeorm';
import type { QueryExpressionMap } from 'typeorm/query-builder/QueryExpressionMap';
import { defineProcessPatches, type Around } from './patcher';
import { isFromSave } from './save-phases';

export interface QueryBuilderHooks {
  /** Runs before an insert or upsert. A rejection fails it. */
  readonly beforeInsert: (rows: object[]) => Promise<void> | undefined;
  /** Runs before an update, and returns the values to set. */
  readonly beforeUpdate: (values: object) => Promise<object> | object;
  /** Wraps the merging of generated values into the objects that were given. */
  readonly afterWrite: Around;
  /** The columns that an upsert must not overwrite. TypeORM 0.3 resets them to their defaults. */
  readonly computedColumns: ReadonlySet<string>;
}

interface Builder {
  readonly expressionMap: QueryExpressionMap;
}

const hooksByEntity = new WeakMap<EntityMetadata, QueryBuilderHooks>();

const applyPatches = defineProcessPatches({
  'InsertQueryBuilder.execute': executeInsert,
  'UpdateQueryBuilder.execute': executeUpdate,
  'ReturningResultsEntityUpdator.insert': mergeGenerated,
  'ReturningResultsEntityUpdator.update': mergeGenerated,
});

export function hookQueryBuilders(metadata: EntityMetadata, hooks: QueryBuilderHooks): void {
  applyPatches();
  hooksByEntity.set(metadata, hooks);
}

function hooksOf({ expressionMap: { mainAlias } }: Builder): QueryBuilderHooks | undefined {
  return mainAlias?.hasMetadata ? hooksByEntity.get(mainAlias.metadata) : undefined;
}

function executeInsert(builder: Builder, _: [], stock: () => Promise<unknown>): Promise<unknown> {
  const hooks = hooksOf(builder);
  const { valuesSet, onUpdate } = builder.expressionMap;
  if (!hooks) return stock();
  if (Array.isArray(onUpdate?.overwrite)) {
    onUpdate.overwrite = onUpdate.overwrite.filter((name) => !hooks.computedColumns.has(name));
  }
  const rows = [valuesSet ?? []].flat() as object[];
  if (rows.length === 0 || isFromSave(rows[0])) return stock();
  return (async () => {
    await hooks.beforeInsert(rows);
    return stock();
  })();
}

function executeUpdate(builder: Builder, _: [], stock: () => Promise<unknown>): Promise<unknown> {
  const hooks = hooksOf(builder);
  const { expressionMap } = builder;
  const values = expressionMap.valuesSet;
  if (!hooks || typeof values !== 'object' || !values || isFromSave(values)) return stock();
  return (async () => {
    expressionMap.valuesSet = await hooks.beforeUpdate(values);
    return stock();
  })();
}

/**
 * The stock method awaits queries between its merges, so `afterWrite` can't wrap all of it. Instead
 * the updator gets a view of its runner in which `manager.merge` is wrapped.
 */
function mergeGenerated(
  updator: Builder & { queryRunner: QueryRunner },
  [, entities]: [unknown, object[]],
  stock: () => unknown,
): unknown {
  const hooks = hooksOf(updator);
  const hasEmbedded = hooks && updator.expressionMap.mainAlias?.metadata.embeddeds.length !== 0;
  if (hooks && (hasEmbedded || entities.some((entity) => entity.constructor !== Object))) {
    const { manager } = updator.queryRunner;
    const merge = (...args: Parameters<EntityManager['merge']>): unknown =>
      hooks.afterWrite(() => manager.merge(...args));
    updator.queryRunner = viewWith(
      updator.queryRunner,
      'manager',
      viewWith(manager, 'merge', merge),
    );
  }
  return stock();
}

function viewWith<T extends object>(object: T, property: keyof T, value: unknown): T {
  return new Proxy(object, {
    get(_, key): unknown {
      const found: unknown = key === property ? value : Reflect.get(object, key);
      return typeof found === 'function' ? found.bind(object) : found;
    },
  });
}
