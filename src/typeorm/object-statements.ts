import { InsertQueryBuilder, UpdateQueryBuilder } from 'typeorm';
import type { EntityManager, EntityMetadata, QueryRunner } from 'typeorm';
import type { QueryExpressionMap } from 'typeorm/query-builder/QueryExpressionMap';
import { ReturningResultsEntityUpdator } from 'typeorm/query-builder/ReturningResultsEntityUpdator';
import { HookRegistry, wrapMethod, type Around } from './object-hooks';
import { isFromSave } from './object-saving';

// `insert`, `update` and `upsert` all end in a query builder. Its events can be switched off, and
// can't change what is written.

export interface StatementHooks {
  /** Before an insert or upsert. A rejection fails it. */
  readonly beforeInsert: (rows: object[]) => Promise<void> | undefined;
  /** Before an update. Gives the values to set. */
  readonly beforeUpdate: (values: object) => Promise<object> | object;
  /** Around the merging of generated values into the objects that were given. */
  readonly afterWrite: Around;
  /** The columns that an upsert must not overwrite. TypeORM 0.3 resets them to their defaults. */
  readonly computedColumns: ReadonlySet<string>;
}

interface Statement {
  readonly expressionMap: QueryExpressionMap;
}

const registry: HookRegistry<StatementHooks> = new HookRegistry(() => {
  wrapMethod(InsertQueryBuilder.prototype, 'execute', executeInsert);
  wrapMethod(UpdateQueryBuilder.prototype, 'execute', executeUpdate);
  wrapMethod(ReturningResultsEntityUpdator.prototype, 'insert', mergeGenerated);
  wrapMethod(ReturningResultsEntityUpdator.prototype, 'update', mergeGenerated);
});

export function hookStatements(metadata: EntityMetadata, hooks: StatementHooks): void {
  registry.add(metadata, hooks);
}

function hooksOf({ expressionMap: { mainAlias } }: Statement): StatementHooks | undefined {
  return mainAlias?.hasMetadata ? registry.of(mainAlias.metadata) : undefined;
}

function executeInsert(builder: Statement, _: [], stock: () => Promise<unknown>): Promise<unknown> {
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

function executeUpdate(builder: Statement, _: [], stock: () => Promise<unknown>): Promise<unknown> {
  const hooks = hooksOf(builder);
  const { expressionMap } = builder;
  const values = expressionMap.valuesSet;
  if (!hooks || typeof values !== 'object' || !values || isFromSave(values)) return stock();
  return (async () => {
    expressionMap.valuesSet = await hooks.beforeUpdate(values);
    return stock();
  })();
}

/** The merges come between awaits, so the updator gets a manager whose `merge` marks them. */
function mergeGenerated(
  updator: Statement & { queryRunner: QueryRunner },
  [, entities]: [unknown, object[]],
  stock: () => unknown,
): unknown {
  const hooks = hooksOf(updator);
  const hasEmbedded = hooks && updator.expressionMap.mainAlias?.metadata.embeddeds.length !== 0;
  if (hooks && (hasEmbedded || entities.some((entity) => entity.constructor !== Object))) {
    const { manager } = updator.queryRunner;
    const merge = (...args: Parameters<EntityManager['merge']>): unknown =>
      hooks.afterWrite(() => manager.merge(...args));
    updator.queryRunner = replacing(
      updator.queryRunner,
      'manager',
      replacing(manager, 'merge', merge),
    );
  }
  return stock();
}

function replacing<T extends object>(object: T, property: keyof T, value: unknown): T {
  return new Proxy(object, {
    get(_, key): unknown {
      const found: unknown = key === property ? value : Reflect.get(object, key);
      return typeof found === 'function' ? found.bind(object) : found;
    },
  });
}
