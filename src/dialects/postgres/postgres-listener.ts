import type { DataSource } from 'typeorm';
import { postgresPoolOf } from '../../typeorm/postgres-driver';
import type { Schemas } from '../tenants';
import type { Sleeper, WorkListener } from '../work-listener';
import { ListenerConnection, queryTexts } from './postgres-listener-connection';
import { EVERY_SCHEMA, scopeSql } from './postgres-wake';

/** Each scope takes a place in the server's lock table, which allows 64 for each connection by default. */
const MAX_SCOPES = 32;
const RECHECK_MS = { first: 2, longest: 60_000 };
const RECONNECT_MS = { first: 50, longest: 5000 };

/**
 * Has writers notify a watcher while it is idle, as `postgres-wake.ts` describes. All of that happens
 * in the background, so a connection that hangs can't hold up the watcher's polling.
 */
export class PostgresListener implements WorkListener {
  private connection: ListenerConnection | undefined;
  private state: 'active' | 'waiting to reconnect' | 'ended' = 'active';
  /** What to ask of the writers next. A newer request replaces one that hasn't been sent. */
  private nextRequest: 'notify' | 'be silent' | undefined;
  private isSending = false;
  /** Since when writers have been notifying, while one from before then may still commit in silence. */
  private uncertainSince: number | undefined;
  private failedConnects = 0;
  private timer: NodeJS.Timeout | undefined;
  private closing: Promise<unknown> = Promise.resolve();

  /** @param homeSql SQL for the name of the schema that is watched when no `schemas` are given. */
  constructor(
    private readonly dataSource: DataSource,
    private readonly homeSql: string,
    private readonly schemas: Schemas | undefined,
    private readonly sleeper: Sleeper,
  ) {}

  onIdle(): void {
    this.request('notify');
  }

  async close(): Promise<void> {
    this.state = 'ended';
    this.disconnect();
    await this.closing;
  }

  /** A lone write finds the watcher asleep. One that finds it at work shows that more are coming. */
  private onNotification(): void {
    if (!this.sleeper.isAsleep) this.request('be silent');
    this.sleeper.wake();
  }

  private request(request: 'notify' | 'be silent'): void {
    this.nextRequest = request;
    if (!this.isSending) void this.sendRequests();
  }

  private async sendRequests(): Promise<void> {
    this.isSending = true;
    while (this.nextRequest && this.state === 'active') {
      const request = this.nextRequest;
      this.nextRequest = undefined;
      try {
        if (!this.connection) await this.connect();
        else if (request === 'notify') await this.askToNotify(this.connection);
        else await this.askForSilence(this.connection);
      } catch {
        this.reconnectLater();
      }
    }
    this.isSending = false;
  }

  private async askToNotify(connection: ListenerConnection): Promise<void> {
    const outcomes = await connection.lock();
    if (outcomes.includes('acquired')) this.uncertainSince = performance.now();
    if (outcomes.includes('contended')) return this.after(RECHECK_MS.first, () => this.onIdle());
    const since = this.uncertainSince;
    if (since === undefined) return;

    if (await connection.hasOpenWriters()) {
      // The longer a transaction has been open, the less likely it is to commit in the next moment.
      const pause = Math.max(RECHECK_MS.first, (performance.now() - since) / 2);
      this.after(Math.min(pause, RECHECK_MS.longest), () => this.sleeper.wake());
    } else {
      // Every later commit will notify. One more look finds the ones that didn't.
      this.uncertainSince = undefined;
      this.sleeper.wake();
    }
  }

  private askForSilence(connection: ListenerConnection): Promise<void> {
    this.uncertainSince = undefined;
    return connection.unlock();
  }

  private async connect(): Promise<void> {
    try {
      const scopes = await this.findScopes();
      if (this.state !== 'active') return;
      const connection: ListenerConnection = new ListenerConnection(this.dataSource, scopes, {
        onNotification: () => this.onNotification(),
        onLost: () => {
          if (this.connection === connection) this.reconnectLater();
        },
      });
      this.connection = connection;
      if (!(await connection.listen())) return await this.close();
    } catch (error) {
      if (this.state !== 'ended' && this.failedConnects++ === 0)
        this.sleeper.onUnableToListen(error);
      throw error;
    }
    this.failedConnects = 0;
    // Nothing was heard while there was no connection.
    this.sleeper.wake();
  }

  /** The pool is asked, because the application may set the search path on each of its connections. */
  private async findScopes(): Promise<string[]> {
    const { schemas } = this;
    if (schemas === 'all' || (schemas && schemas.length > MAX_SCOPES)) return [EVERY_SCHEMA];
    const rows = await queryTexts(
      postgresPoolOf(this.dataSource),
      `SELECT DISTINCT ${scopeSql('quote_ident(name)')}
      FROM unnest(coalesce($1::text[], ARRAY[(${this.homeSql})::text])) AS name WHERE name IS NOT NULL`,
      schemas,
    );
    return rows.flat();
  }

  private reconnectLater(): void {
    if (this.state !== 'active') return;
    this.state = 'waiting to reconnect';
    this.disconnect();
    const pause = Math.min(RECONNECT_MS.first * 2 ** this.failedConnects, RECONNECT_MS.longest);
    this.timer = setTimeout(() => {
      this.state = 'active';
      this.onIdle();
    }, pause);
  }

  private disconnect(): void {
    const { connection, closing } = this;
    clearTimeout(this.timer);
    this.connection = this.uncertainSince = undefined;
    if (connection) this.closing = closing.then(() => connection.close());
  }

  private after(ms: number, action: () => void): void {
    if (this.state !== 'active') return;
    clearTimeout(this.timer);
    this.timer = setTimeout(action, ms);
  }
}
