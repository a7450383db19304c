import type { DataSource } from 'typeorm';
import { type Database, databaseOf } from '../dialects/database';
import type { Connections } from '../dialects/dialect';
import { DefinitionError } from '../errors';
import { buildGraph } from '../graph/build-graph';
import { missingIndexes } from '../graph/indexes';
import { computedRelations } from '../graph/model';
import { catchUpAtStart } from '../writes/catch-up';
import { checkRules, fieldsWithRules } from '../validation/commit-rules';
import { type Attachment, type Runtime, attachments, withSession } from '../writes/runtime';
import { Scopes } from '../writes/scope';
import { Turns } from '../writes/turns';
import { addIndex, afterMetadataBuilt } from '../typeorm/start-up';
import { stopPersisting } from '../typeorm/unpersisted-relations';
import { interceptEntityManagers } from '../subscribers/computed-entity-manager';
import { attachEntityRules } from '../validation/entity-rules';
import { type ComputedOptions, readOptions } from './options';
import { interceptQueryRunners } from '../subscribers/query-runners';
import { interceptSchemaChanges } from '../subscribers/schema-changes';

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
    dataSource.initialize = () => Promise.reject(database);
    return dataSource;
  }
  const connections = database.connections(dataSource);
  interceptQueryRunners(dataSource, attachment, connections);
  interceptEntityManagers(dataSource);
  interceptSchemaChanges(dataSource);
  afterMetadataBuilt(dataSource, () => {
    attachment.runtime = start(dataSource, attachment, database, connections);
  });

  const initialize = dataSource.initialize.bind(dataSource);
  dataSource.initialize = async () => {
    await initialize();
    if (attachment.catchesUpOnStart) await withSession(dataSource, undefined, catchUpAtStart);
    return dataSource;
  };
  const destroy = dataSource.destroy.bind(dataSource);
  dataSource.destroy = () => {
    attachment.runtime = undefined;
    return destroy();
  };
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

  const runsUserCode =
    rules.runsUserCode || entityMetadatas.some(({ listeners }) => listeners.length > 0);
  return {
    attachment,
    dataSource,
    graph,
    connections,
    dialect,
    connectionTurns: connections.unpooled ? new Turns(attachment.lockTimeout) : undefined,
    scopes: new Scopes(),
    checkRules,
    fieldsWithRules: fieldsWithRules(graph),
    // Subscribers can be pushed at any time, as NestJS does.
    savesRunUserCode: () => runsUserCode || dataSource.subscribers.length > 0,
    queriesRunUserCode: () =>
      dataSource.subscribers.some((each) => 'beforeQuery' in each || 'afterQuery' in each),
    schemaVerified: false,
    warnings: new Set(),
  };
}
