import { randomBytes } from 'node:crypto';
import type { DataSourceOptions } from 'typeorm';
import { onCleanup } from './cleanup';
import { scalar, withConnection } from './connection';

export type PostgresOptions = Extract<DataSourceOptions, { type: 'postgres' }>;

/** Like SQLite's `synchronous=NORMAL`: waiting for the disk would hide every other cost. */
const SETTING = 'synchronous_commit=off';

const server: PostgresOptions = { type: 'postgres', url: process.env.POSTGRES_URL };

/** A new, empty schema, dropped at clean-up. */
export async function createSchema(): Promise<{ name: string; options: PostgresOptions }> {
  const name = `bench_${randomBytes(6).toString('hex')}`;
  await ask(`CREATE SCHEMA ${name}`);
  onCleanup(() => ask(`DROP SCHEMA ${name} CASCADE`));
  const extra = { options: `-c search_path=${name} -c ${SETTING}` };
  return { name, options: { ...server, extra } };
}

export function describePostgres(): Promise<string> {
  return withConnection(server, async (bare) => {
    const version = await scalar(bare, 'SHOW server_version');
    const buffers = await scalar(bare, 'SHOW shared_buffers');
    return `PostgreSQL ${version}, ${SETTING}, shared_buffers=${buffers}`;
  });
}

function ask(sql: string): Promise<unknown> {
  return withConnection(server, (bare) => bare.query(sql));
}
