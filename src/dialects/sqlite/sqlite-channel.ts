/* eslint-disable @typescript-eslint/require-await -- the driver is synchronous, the interface isn't */
import { setTimeout as sleep } from 'node:timers/promises';
import { ComputedError, TransactionError } from '../../errors';
import type { Channel, Savepoint, TransactionMode } from '../dialect';
import { setSavepoint } from '../sql/savepoint';
import { errorCode } from '../error-code';
import { Format1Journal } from '../format-1/format-1-journal';
import { JOURNAL, type Journal } from '../journal';
import { AT_HOME, type Schemas, type Tenants } from '../tenants';
import type { InstalledSchema } from '../triggers';
import type { SqliteCatalog } from './sqlite-catalog';
import type { SqliteConnection } from './sqlite-connection';
import type { SqliteJournal } from './sqlite-journal';
import type { SqliteStore } from './sqlite-store';

/** Shared by all callers, which take turns at the connection. */
export class SqliteChannel implements Channel {
  yieldsInTrees = false;
  private readonly format1Journal: Journal;
  private readonly restoreBusyTimeout: string;

  /** A file is one tenant. */
  readonly tenants: Tenants = {
    visit: (_tenant, work) => {
      this.catalog.refresh();
      return work(AT_HOME);
    },
    visitWritten: (work) => work(AT_HOME),
    list: async (schemas) => onlyTenant(schemas),
    listBusy: async (schemas) =>
      onlyTenant(schemas).filter(() => !this.catalog.refresh() || this.entries.hasPending()),
  };

  constructor(
    private readonly connection: SqliteConnection,
    private readonly catalog: SqliteCatalog,
    private readonly entries: SqliteJournal,
    readonly store: SqliteStore,
    private readonly lockTimeout: number,
  ) {
    this.format1Journal = new Format1Journal(entries, []);
    const busyTimeout = Number(connection.database.pragma('busy_timeout', { simple: true }));
    this.restoreBusyTimeout = `PRAGMA busy_timeout = ${busyTimeout}`;
  }

  get journal(): Journal {
    return this.catalog.journal === JOURNAL ? this.entries : this.format1Journal;
  }

  /**
   * Takes the write lock at once: a transaction that has read can't wait for it later. SQLite's own
   * wait would block the event loop, and with it any holder of the lock in this process.
   */
  async begin(mode: TransactionMode, statement = ''): Promise<void> {
    const { connection } = this;
    if (mode === 'snapshot' || connection.database.readonly) return connection.run('BEGIN');
    const begin = /\bexclusive\b/i.test(statement) ? 'BEGIN EXCLUSIVE' : 'BEGIN IMMEDIATE';
    for (const deadline = Date.now() + this.lockTimeout; ; await sleep(1)) {
      connection.database.exec('PRAGMA busy_timeout = 0');
      try {
        connection.run(begin);
        break;
      } catch (error) {
        if (!errorCode(error).startsWith('SQLITE_BUSY')) throw error;
        if (Date.now() < deadline) continue;
        throw new TransactionError(
          `Another connection has held the database's write lock for ${this.lockTimeout} ms ` +
            `(SQLITE_BUSY). End its transaction sooner, or raise the data source's 'timeout'.`,
          { cause: error },
        );
      } finally {
        connection.database.exec(this.restoreBusyTimeout);
      }
    }
    try {
      this.catalog.prepareForWrites();
    } catch (error) {
      await this.rollback();
      throw error;
    }
  }

  async rollback(): Promise<void> {
    if (this.survivedError()) this.connection.run('ROLLBACK');
  }

  async commit(statement: string): Promise<boolean> {
    if (statement === 'COMMIT') this.connection.run(statement);
    else this.connection.exec(statement);
    return false;
  }

  savepoint(): Promise<Savepoint> {
    return setSavepoint((sql) => this.run(sql));
  }

  private async run(sql: string): Promise<void> {
    this.connection.exec(sql);
  }

  beforeSchemaChange(): void {
    this.catalog.dropTemporaryTriggers();
  }

  async hasStrayEntries(): Promise<boolean> {
    return false;
  }

  /** SQLite has no deferred triggers, and no partitions. */
  async fireDeferredTriggers(): Promise<boolean> {
    return false;
  }

  async followPartitions(): Promise<void> {}

  async blindSpots(): Promise<string[]> {
    return this.catalog.blindSpots();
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

function onlyTenant(schemas: Schemas | undefined): undefined[] {
  if (schemas === undefined) return [undefined];
  throw new ComputedError(`SQLite has no schemas for tenants. Leave out 'schemas'.`);
}
