import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client } from 'pg';
import { until } from '../support/until';

export const HAS_POOLER = spawnSync('pgbouncer', ['--version']).status === 0;

/** PgBouncer in transaction mode, with two server connections, on a socket in a new folder. */
export async function withPooler(schema: string, work: (options: object) => Promise<void>) {
  const { host, port, user, password, database } = new Client(process.env.POSTGRES_URL);
  const folder = mkdtempSync(join(tmpdir(), 'pooler-'));
  chmodSync(folder, 0o777);
  const login = `user=${user}${password ? ` password=${password}` : ''}`;
  writeFileSync(
    join(folder, 'pgbouncer.ini'),
    `[databases]
pooled = host=${host} port=${port} dbname=${database} ${login} connect_query='SET search_path = ${schema}'
[pgbouncer]
unix_socket_dir = ${folder}
auth_type = any
pool_mode = transaction
default_pool_size = 2
server_round_robin = 1`,
  );
  const asUser = process.getuid?.() === 0 ? ['--user', 'nobody'] : [];
  const pooler = spawn('pgbouncer', [...asUser, join(folder, 'pgbouncer.ini')]);
  let log = '';
  pooler.stderr.on('data', (text) => (log += text));
  try {
    await until(async () => log.includes('process up'));
    const connection = { host: folder, port: 6432, username: user, database: 'pooled' };
    await work({ ...connection, url: undefined, extra: { options: undefined } });
  } finally {
    if (pooler.kill('SIGINT')) await once(pooler, 'exit');
    rmSync(folder, { recursive: true });
  }
}
