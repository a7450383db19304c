import type { DataSource } from 'typeorm';
import { DefinitionError } from '../errors';
import type { Graph } from '../graph/model';
import type { Connections, Dialect } from './dialect';
import { PostgresDialect, postgresConnections } from './postgres/postgres-dialect';
import { SqliteConnections } from './sqlite/sqlite-connections';
import { SqliteDialect } from './sqlite/sqlite-dialect';

export interface Database {
  connections(dataSource: DataSource): Connections;
  Dialect: new (dataSource: DataSource, graph: Graph, lockTimeout: number) => Dialect;
}

const DATABASES: Partial<Record<string, Database>> = {
  'better-sqlite3': { connections: (each) => new SqliteConnections(each), Dialect: SqliteDialect },
  postgres: { connections: postgresConnections, Dialect: PostgresDialect },
};

/** The error is returned and not thrown, so that `initialize()` can throw it as it does other wrong definitions. */
export function databaseOf({ options: { type } }: DataSource): Database | DefinitionError {
  const database = DATABASES[type];
  if (database) return database;
  const supported = Object.keys(DATABASES).map((name) => `'${name}'`);
  return new DefinitionError(
    `typeorm-computed doesn't support the database type '${type}'. Use ${supported.join(' or ')}.`,
  );
}
