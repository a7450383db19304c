import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { Client } from 'pg';
import { DataSource, type DataSourceOptions } from 'typeorm';
import { type ComputedOptions, withComputed } from 'typeorm-computed';

export type Entities = NonNullable<DataSourceOptions['entities']>;
export type Options = Partial<DataSourceOptions> & { computed?: ComputedOptions };
export type Rows = Record<string, unknown>[];

/** A new, empty database, removed when the test (or, from `beforeAll`, the file) ends. */
export interface Place {
  /** TypeORM's options for connecting to it. They can be passed to another process as JSON. */
  readonly options: DataSourceOptions;
  /** A data source with the library, not yet initialized. */
  dataSource(entities: Entities, options?: Options): DataSource;
  /** The same, initialized and by default synchronized. */
  open(entities: Entities, options?: Options): Promise<DataSource>;
  /** Runs SQL on a bare connection, as a program without the library would. `?` binds a value. */
  bare(sql: string, ...values: unknown[]): Promise<Rows>;
}

export interface TestDatabase {
  readonly name: 'sqlite' | 'postgres';
  /** The column type of a point in time. */
  readonly timestamp: 'datetime' | 'timestamptz';
  create(): Promise<Place>;
  /** Short for `create` and `open`. */
  open(entities: Entities, options?: Options): Promise<DataSource>;
}

type Cleanup = () => unknown;
const cleanups = { file: [] as Cleanup[], test: undefined as Cleanup[] | undefined };
const onCleanup = (cleanup: Cleanup) => (cleanups.test ?? cleanups.file).push(cleanup);
const cleanUp = async (list: Cleanup[] = []) => {
  for (const cleanup of list.splice(0).reverse()) await cleanup();
};

beforeEach(() => void (cleanups.test = []));
afterEach(async () => {
  await cleanUp(cleanups.test);
  cleanups.test = undefined;
});
afterAll(() => cleanUp(cleanups.file));

function place(options: DataSourceOptions, bare: Place['bare']): Place {
  const dataSource: Place['dataSource'] = (entities, { computed, ...more } = {}) => {
    const extra = { ...options.extra, ...more.extra };
    const all = { ...options, ...more, extra, entities } as DataSourceOptions;
    const created = withComputed(new DataSource(all), computed);
    onCleanup(() => created.isInitialized && created.destroy());
    return created;
  };
  const open: Place['open'] = (entities, more) =>
    dataSource(entities, { synchronize: true, ...more }).initialize();
  return { options, dataSource, open, bare };
}

async function createSqlite(): Promise<Place> {
  const folder = mkdtempSync(join(tmpdir(), 'typeorm-computed-'));
  const database = join(folder, 'test.db');
  onCleanup(() => rmSync(folder, { recursive: true, force: true }));
  return place({ type: 'better-sqlite3', database, enableWAL: true }, async (text, ...values) => {
    const connection = new Sqlite(database);
    try {
      const statement = connection.prepare(text);
      if (statement.reader) return statement.all(...values) as Rows;
      statement.run(...values);
      return [];
    } finally {
      connection.close();
    }
  });
}

async function createPostgres(): Promise<Place> {
  const url = process.env.POSTGRES_URL;
  const schema = `test_${randomBytes(6).toString('hex')}`;
  const extra = { options: `-c search_path=${schema} -c synchronous_commit=off` };
  const bare: Place['bare'] = async (text, ...values) => {
    const client = new Client({ connectionString: url, ...extra });
    await client.connect();
    try {
      return (await client.query(numbered(text), values)).rows;
    } finally {
      await client.end();
    }
  };
  await bare(`CREATE SCHEMA ${schema}`);
  onCleanup(() => bare(`DROP SCHEMA ${schema} CASCADE`));
  // gen_random_uuid() is built in, so no extension lands in a schema that is about to be dropped.
  const uuids = { uuidExtension: 'pgcrypto', installExtensions: false } as const;
  return place({ type: 'postgres', url, extra, ...uuids }, bare);
}

function numbered(text: string): string {
  let count = 0;
  return text.replaceAll('?', () => `$${++count}`);
}

function database(name, timestamp, create: TestDatabase['create']): TestDatabase {
  return { name, timestamp, create, open: async (...args) => (await create()).open(...args) };
}

export const sqlite = database('sqlite', 'datetime', createSqlite);
export const postgres = database('postgres', 'timestamptz', createPostgres);

/** Skipped, and shown as skipped, unless POSTGRES_URL is set. */
export function describePostgres(title: string, body: (database: TestDatabase) => void): void {
  if (process.env.POSTGRES_URL) describe(`${title} on postgres`, () => body(postgres));
  else test.skip(`${title} on postgres (skipped: POSTGRES_URL is not set)`, () => {});
}

export function describeEachDatabase(title: string, body: (database: TestDatabase) => void): void {
  describe(`${title} on sqlite`, () => body(sqlite));
  describePostgres(title, body);
}

/** Raw SQL through the library, with `?` for values on either database. */
export function raw(
  target: Pick<DataSource, 'query'>,
  database: TestDatabase,
  text: string,
  ...values: unknown[]
) {
  return target.query(database.name === 'postgres' ? numbered(text) : text, values);
}
