import Sqlite from 'better-sqlite3';
import { Client } from 'pg';
import type { DataSourceOptions, QueryRunner } from 'typeorm';
import type { Rows } from '../../support/databases';

/** A connection that is used without TypeORM, so that looking through it wakes no library code. */
export interface Connection {
  readonly native: Client | Sqlite.Database;
  run(sql: string): Promise<void>;
  read(sql: string): Promise<Rows>;
  transaction(): Promise<'none' | 'open' | 'failed'>;
  close(): Promise<unknown>;
}

const STATUSES = { I: 'none', T: 'open', E: 'failed' } as const;

function onPostgres(client: Client): Connection {
  return {
    native: client,
    run: async (sql) => void (await client.query(sql)),
    read: async (sql) => (await client.query(sql)).rows,
    async transaction() {
      // An error arrives before the status does. An empty query waits for it and takes no snapshot.
      let status: keyof typeof STATUSES;
      const note = (message) => (status = message.status);
      client.connection.prependListener('readyForQuery', note);
      await client.query('').finally(() => client.connection.off('readyForQuery', note));
      return STATUSES[status];
    },
    close: () => client.end(),
  };
}

function onSqlite(database: Sqlite.Database): Connection {
  return {
    native: database,
    run: async (sql) => void database.exec(sql),
    read: async (sql) => database.prepare(sql).all() as Rows,
    transaction: async () => (database.inTransaction ? 'open' : 'none'),
    close: async () => database.close(),
  };
}

export async function connect(options: DataSourceOptions): Promise<Connection> {
  if (options.type !== 'postgres') {
    const database = new Sqlite(options.database as string);
    database.pragma('synchronous = OFF');
    return onSqlite(database);
  }
  const client = new Client({ connectionString: options.url, ...options.extra });
  await client.connect();
  return onPostgres(client);
}

export async function connectionUnder(runner: QueryRunner): Promise<Connection> {
  const native = await runner.connect();
  return 'inTransaction' in native ? onSqlite(native) : onPostgres(native);
}
