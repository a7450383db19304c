import type { DataSource } from 'typeorm';
import type { Database, DatabaseName } from './database';
import { postgres } from './postgres';
import { sqlite } from './sqlite';

const databases: Record<DatabaseName, Database> = { sqlite, postgres };

export function databaseNameOf({ options }: DataSource): DatabaseName {
  return options.type === 'postgres' ? 'postgres' : 'sqlite';
}

export function databaseOf(dataSource: DataSource): Database {
  return databases[databaseNameOf(dataSource)];
}
