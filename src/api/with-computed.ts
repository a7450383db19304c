import { inspect } from 'node:util';
import type { DataSource, DataSourceOptions } from 'typeorm';
import { type Database, databaseOf } from '../dialects/database';
import type { Connections } from '../dialects/dialect';
import { DefinitionError } from '../errors';
import { buildGraph } from '../graph/build-graph';
import { refuseLateOwners } from '../graph/connect-rollup';
import { missingIndexes } from '../graph/indexes';
import { computedRelations } from '../graph/stored-joins';
import { isObject, isPromise } from '../reactive/values';
import { hookEntityManagers } from '../subscribers/entity-manager-hook';
import { InvalidationSubscriber } from '../subscribers/invalidation-subscriber';
import { hookQueryRunners } from '../subscribers/query-runner-hook';
import { RecomputeSubscriber } from '../subscribers/recompute-subscriber';
import { hookSchemaChanges } from '../subscribers/schema-hook';
import { hookEveryConstruction } from '../typeorm/data-source-hooks';
import { patchInstance } from '../typeorm/patcher';
import { addIndex, afterMetadataBuilt } from '../typeorm/start-up';
import { stopPersisting } from '../typeorm/unpersisted-relations';
import { commitRulesOf } from '../validation/commit-rules';
import { attachEntityRules } from '../validation/entity-rules';
import { protectStoredColumns } from '../validation/stored-columns';
import { carriedBy, carrying } from '../writes/carried-options';
import { CallbackScopes } from '../writes/locking/callback-scopes';
import { FifoMutex } from '../writes/locking/fifo-mutex';
import { type Attachment, type Runtime, isWrapped, registerAttachment } from '../writes/runtime';
import { withSession } from '../writes/session';
import { catchUpAtStart } from '../writes/start-up';
import { type ComputedOptions, readOptions } from './options';

/**
 * For a framework that builds the data source itself. A data source that is made from the returned
 * options, or from a copy of them, keeps the stored fields of its entities right.
 *
 * @example
 * TypeOrmModule.forRoot(withComputed({ type: 'postgres', url, autoLoadEntities: true }));
 */
export function withComputed<T extends Partial<DataSourceOptions>>(
  dataSourceOptions: T,
  options?: ComputedOptions,
): T;
/**
 * Keeps the stored fields of a data source's entities right. Call it before `initialize()`.
 *
 * @returns The same data source.
 *
 * @example
 * export default withComputed(
 *   new DataSource({ type: 'better-sqlite3', database: 'app.db', entities: [Account, CostLine] }),
 * );
 */
export function withComputed<T extends DataSource>(dataSource: T, options?: ComputedOptions): T;
export function withComputed(given: object, options: ComputedOptions = {}): object {
  if (!isObject(given) || Array.isArray(given) || isPromise(given)) {
    throw new DefinitionError(
      `withComputed() takes a DataSource or its options, not ${inspect(given, { depth: -1 })}.`,
    );
  }
  if (!('initialize' in given)) {
    readOptions(options, given);
    hookEveryConstruction(wrapIfAsked);
    return carrying(given, options);
  }

  const dataSource = given as unknown as DataSource;
  // Options that are shared with TypeORM's command line may also reach a factory that wraps.
  const isRepeat = carriedBy(dataSource.options) && Object.keys(options).length === 0;
  if (isRepeat && isWrapped(dataSource)) return dataSource;
  if (isWrapped(dataSource) || dataSource.isInitialized) {
    throw new DefinitionError(
      'Call withComputed() once, on a data source or on its options, before its initialize().',
    );
  }
  wrap(dataSource, { ...carriedBy(dataSource.options), ...options });
  return dataSource;
}

function wrapIfAsked(dataSource: DataSource): void {
  const options = carriedBy(dataSource.options);
  if (options && !isWrapped(dataSource)) wrap(dataSource, options);
}

function wrap(dataSource: DataSource, options: ComputedOptions): void {
  const attachment: Attachment = {
    ...readOptions(options, dataSource.options),
    listeners: new Set(),
    catchesUpOnStart: true,
  };
  registerAttachment(dataSource, attachment);

  const database = databaseOf(dataSource);
  if (database instanceof DefinitionError) {
    patchInstance(dataSource, 'DataSource.initialize', () => () => Promise.reject(database));
    return;
  }
  const connections = database.connections(dataSource);
  hookQueryRunners(dataSource, attachment, connections);
  hookEntityManagers(dataSource);
  hookSchemaChanges(dataSource);
  afterMetadataBuilt(dataSource, () => {
    attachment.runtime = start(dataSource, attachment, database, connections);
  });

  patchInstance(dataSource, 'DataSource.initialize', (stock) => async () => {
    await stock.call(dataSource);
    if (attachment.catchesUpOnStart) await withSession(dataSource, undefined, catchUpAtStart);
    return dataSource;
  });
  patchInstance(dataSource, 'DataSource.destroy', (stock) => async () => {
    const closing = [...(attachment.runtime?.onDestroy ?? [])].map((close) => close());
    attachment.runtime = undefined;
    await Promise.all([stock.call(dataSource), ...closing]);
  });
}

function start(
  dataSource: DataSource,
  attachment: Attachment,
  { Dialect }: Database,
  connections: Connections,
): Runtime {
  const { entityMetadatas, driver } = dataSource;
  const rules = attachEntityRules(dataSource);
  const graph = buildGraph(entityMetadatas, driver);
  if (attachment.eventual) refuseLateOwners(graph);
  protectStoredColumns(graph);
  computedRelations(graph).forEach(stopPersisting);
  const dialect = new Dialect(dataSource, graph, attachment.lockTimeout);
  for (const { entity, columns, where } of missingIndexes(graph, dialect.indexes)) {
    addIndex(dataSource, entity, columns, where);
  }

  // TypeORM has just replaced its list of subscribers, so they can't be added any earlier.
  const ownSubscribers = [new InvalidationSubscriber(), new RecomputeSubscriber()];
  dataSource.subscribers.push(...ownSubscribers);
  return {
    attachment,
    dataSource,
    graph,
    connections,
    dialect,
    connectionMutex: connections.needsMutex ? new FifoMutex(attachment.lockTimeout) : undefined,
    scopes: new CallbackScopes(),
    commitRules: commitRulesOf(graph),
    ownSubscribers,
    entitiesRunUserCode:
      rules.runsUserCode || entityMetadatas.some(({ listeners }) => listeners.length > 0),
    schemaVerified: false,
    isOutdated: false,
    warnings: new Set(),
    onDestroy: new Set(),
    abandonedCommits: 0,
  };
}
