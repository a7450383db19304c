import type { DataSource } from 'typeorm';
import { type Database, databaseOf } from '../dialects/database';
import type { Connections } from '../dialects/dialect';
import { DefinitionError } from '../errors';
import { buildGraph } from '../graph/build-graph';
import { missingIndexes } from '../graph/indexes';
import { computedRelations } from '../graph/model';
import { hookEntityManagers } from '../subscribers/entity-manager-hook';
import { InvalidationSubscriber } from '../subscribers/invalidation-subscriber';
import { hookQueryRunners } from '../subscribers/query-runner-hook';
import { RecomputeSubscriber } from '../subscribers/recompute-subscriber';
import { hookSchemaChanges } from '../subscribers/schema-hook';
import { patchInstance } from '../typeorm/patcher';
import { addIndex, afterMetadataBuilt } from '../typeorm/start-up';
import { stopPersisting } from '../typeorm/unpersisted-relations';
import { commitRulesOf } from '../validation/commit-rules';
import { attachEntityRules } from '../validation/entity-rules';
import { catchUpAtStart } from '../writes/catch-up';
import { CallbackScopes } from '../writes/locking/callback-scopes';
import { FifoMutex } from '../writes/locking/fifo-mutex';
import { type Attachment, type Runtime, attachments } from '../writes/runtime';
import { withSession } from '../writes/session';
import { type ComputedOptions, readOptions } from './options';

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
export function withComputed<T extends DataSource>(
  dataSource: T,
  options: ComputedOptions = {},
): T {
  if (attachments.has(dataSource) || dataSource.isInitialized) {
    throw new DefinitionError(
      'Call withComputed() once for a data source, before its initialize().',
    );
  }
  const attachment: Attachment = {
    ...readOptions(options, dataSource),
    listeners: new Set(),
    catchesUpOnStart: true,
  };
  attachments.set(dataSource, attachment);

  const database = databaseOf(dataSource);
  if (database instanceof DefinitionError) {
    patchInstance(dataSource, 'DataSource.initialize', () => () => Promise.reject(database));
    return dataSource;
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
  patchInstance(dataSource, 'DataSource.destroy', (stock) => () => {
    attachment.runtime = undefined;
    return stock.call(dataSource);
  });
  return dataSource;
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
    warnings: new Set(),
    abandonedCommits: 0,
  };
}
