import type { Duplex } from 'node:stream';
import type { Client, Pool } from 'pg';
import type { DataSource } from 'typeorm';
import { createPostgresClient } from '../../typeorm/postgres-driver';
import { type LockOutcome, WATCHER_SQL } from './postgres-wake';

/** A firewall may drop a connection that stays silent, and tell neither end. */
const KEEP_ALIVE = { keepAlive: true, keepAliveInitialDelayMillis: 30_000 };
const CLOSE_TIMEOUT_MS = 1000;

/** Reads each value as the server's text, whatever type parsers the application has set. */
export async function queryTexts(
  target: Pick<Pool, 'query'>,
  text: string,
  ...values: unknown[]
): Promise<string[][]> {
  const types = { getTypeParser: () => String };
  return (await target.query<string[]>({ text, values, types, rowMode: 'array' })).rows;
}

/**
 * A watcher's connection for notifications. It is outside the pool, so it takes nothing from the
 * application, and it is never left in a transaction, where the server would have to queue them.
 */
export class ListenerConnection {
  private readonly client: Client & { processID?: number; connection?: { stream: Duplex } };
  /** The scopes whose writers this connection has asked to notify. */
  private readonly locked = new Set<string>();
  private isListening = false;
  private lastQuery: Promise<unknown> = Promise.resolve();

  constructor(
    dataSource: DataSource,
    private readonly scopes: readonly string[],
    events: { onNotification(): void; onLost(): void },
  ) {
    this.client = createPostgresClient(dataSource, KEEP_ALIVE);
    this.client.on('notification', ({ payload = '' }) => {
      if (scopes.includes(payload)) events.onNotification();
    });
    this.client.on('error', () => events.onLost());
  }

  /** Resolves to false, having changed nothing on the server, where notifications can't be used. */
  async listen(): Promise<boolean> {
    await this.client.connect();
    if ((await this.query(WATCHER_SQL.mayListen, this.client.processID)).length === 0) return false;
    await this.query(WATCHER_SQL.listen);
    return (this.isListening = true);
  }

  /** Asks the writers of each scope to notify. Resolves to the outcomes for those not asked before. */
  async lock(): Promise<LockOutcome[]> {
    const missing = this.scopes.filter((scope) => !this.locked.has(scope));
    if (missing.length === 0) return [];
    const rows = (await this.query(WATCHER_SQL.lock, missing)) as [string, LockOutcome][];
    for (const [scope, outcome] of rows) if (outcome === 'acquired') this.locked.add(scope);
    return rows.map(([, outcome]) => outcome);
  }

  async unlock(): Promise<void> {
    if (this.locked.size === 0) return;
    this.locked.clear();
    await this.query(WATCHER_SQL.unlock);
  }

  /** Whether a transaction that has made entries in a locked scope is still open. */
  async hasOpenWriters(): Promise<boolean> {
    return (await this.query(WATCHER_SQL.withOpenWriters, [...this.locked])).length > 0;
  }

  /** Never rejects, and doesn't wait long for a server that has stopped answering. */
  async close(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise((resolve) => (timer = setTimeout(resolve, CLOSE_TIMEOUT_MS)));
    if (this.isListening) {
      const handedOver = this.query(WATCHER_SQL.handOver, this.scopes).catch(() => undefined);
      await Promise.race([handedOver, timeout]);
    }
    await Promise.race([this.client.end().catch(() => undefined), timeout]);
    clearTimeout(timer);
    this.client.connection?.stream.destroy();
  }

  /** `pg` wants one query at a time. */
  private query(text: string, ...values: unknown[]): Promise<string[][]> {
    const rows = this.lastQuery.then(() => queryTexts(this.client, text, ...values));
    this.lastQuery = rows.catch(() => undefined);
    return rows;
  }
}
