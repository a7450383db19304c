/* eslint-disable @typescript-eslint/require-await -- the driver is synchronous, the interface isn't */
import { setTimeout as sleep } from 'node:timers/promises';
import { TransactionError } from '../../errors';
import type { Channel, TransactionMode } from '../dialect';
import type { InstalledSchema, SchemaSql } from '../triggers';
import { errorCode } from '../error-code';
import type { SqliteConnection } from './sqlite-connection';
import { SqliteJournal } from './sqlite-journal';
import { SqliteCatalog } from './sqlite-schema';
import { SqliteStore } from './sqlite-store';

/** Shared by all callers, which take turns at the connection. */
export class SqliteChannel implements Channel {
  readonly store: SqliteStore;
  readonly journal: SqliteJournal;
  yieldsInTrees = false;
  private readonly catalog: SqliteCatalog;
  private readonly restoreBusyTimeout: string;

  constructor(
    private readonly connection: SqliteConnection,
    schema: SchemaSql,
    private readonly patienceMs: number,
  ) {
    this.catalog = new SqliteCatalog(connection, schema);
    this.journal = new SqliteJournal(connection, this.catalog);
    this.store = new SqliteStore(connection, this.journal);
    const busyTimeout = Number(connection.database.pragma('busy_timeout', { simple: true }));
    this.restoreBusyTimeout = `PRAGMA busy_timeout = ${busyTimeout}`;
  }

  /**
   * Takes the write lock at once: a transaction that has read can't wait for it later. SQLite's own
   * wait would block the event loop, and with it any holder of the lock in this process.
   */
  async begin(mode: TransactionMode, statement = ''): Promise<void> {
    const { connection } = this;
    if (mode === 'snapshot' || connection.database.readonly) return connection.run('BEGIN');
    const begin = /\bexclusive\b/i.test(statement) ? 'BEGIN EXCLUSIVE' : 'BEGIN IMMEDIATE';
    for (const deadline = Date.now() + this.patienceMs; ; await sleep(1)) {
      connection.database.exec('PRAGMA busy_timeout = 0');
      try {
        return connection.run(begin);
      } catch (error) {
        if (!errorCode(error).startsWith('SQLITE_BUSY')) throw error;
        if (Date.now() < deadline) continue;
        throw new TransactionError(
          `Another connection has held the database's write lock for ${this.patienceMs} ms ` +
            `(SQLITE_BUSY). End its transaction sooner, or raise the data source's 'timeout'.`,
          { cause: error },
        );
      } finally {
        connection.database.exec(this.restoreBusyTimeout);
      }
    }
  }

  async rollback(): Promise<void> {
    if (this.survivedError()) this.connection.run('ROLLBACK');
  }

  async run(sql: string): Promise<void> {
    if (sql === 'COMMIT') this.connection.run(sql);
    else this.connection.exec(sql);
  }

  /** There are no row locks to wait for. */
  async limitLockWaits(): Promise<void> {}

  survivedError(): boolean {
    return this.connection.database.inTransaction;
  }

  async installed(): Promise<InstalledSchema> {
    return this.catalog.installed();
  }
}
