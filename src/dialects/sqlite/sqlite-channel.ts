/* eslint-disable @typescript-eslint/require-await -- the driver is synchronous, the interface isn't */
import { setTimeout as sleep } from 'node:timers/promises';
import { ComputedError, TransactionError } from '../../errors';
import type { Channel, Savepoint, TransactionMode, TransactionState } from '../dialect';
import { errorCode } from '../error-code';
import { Format1Journal } from '../format-1/format-1-journal';
import { JOURNAL, type Journal } from '../journal';
import type { Sequences } from '../sequences';
import { type Statement, mayWrite } from '../statement';
import type { StatementLog } from '../statement-log';
import { AT_HOME, type Schemas, type Tenants } from '../tenants';
import type { InstalledSchema } from '../triggers';
import type { SqliteCatalog } from './sqlite-catalog';
import type { SqliteConnection } from './sqlite-connection';
import type { SqliteJournal } from './sqlite-journal';
import { SqliteSavepoints } from './sqlite-savepoints';
import { compile, plainBegin, readStatement } from './sqlite-statements';
import type { SqliteStore } from './sqlite-store';

interface Settings {
  readonly lockTimeout: number;
  readonly loadsBigInts: boolean;
}

/** All sessions share it, and a mutex lets one of them use it at a time. */
export class SqliteChannel implements Channel {
  yieldsInTrees = false;
  private readonly savepoints: SqliteSavepoints;
  /** The application's own, which is put back after each poll for the write lock. */
  private busyTimeout: number | undefined;
  private readonly format1Journal: Journal;

  /** A file is one tenant. */
  readonly tenants: Tenants = {
    visit: (_tenant, work) => {
      this.catalog.refresh();
      return work(AT_HOME);
    },
    visitWritten: (work) => work(AT_HOME),
    list: async (schemas) => onlyTenant(schemas),
    listBusy: async (schemas) =>
      onlyTenant(schemas).filter(() => !this.catalog.refresh() || this.entries.hasWork()),
  };

  constructor(
    private readonly connection: SqliteConnection,
    private readonly catalog: SqliteCatalog,
    private readonly entries: SqliteJournal,
    readonly store: SqliteStore,
    readonly sequences: Sequences,
    private readonly settings: Settings,
  ) {
    this.savepoints = new SqliteSavepoints(connection);
    this.format1Journal = new Format1Journal(entries, []);
  }

  get log(): StatementLog {
    return this.connection.log;
  }

  get journal(): Journal {
    return this.catalog.journal === JOURNAL ? this.entries : this.format1Journal;
  }

  async statementsIn(sql: string, hasValues: boolean): Promise<Statement[]> {
    return [readStatement(sql, hasValues, this.connection.database)];
  }

  async sendApplicationStatement<T>(statement: Statement, send: () => Promise<T>): Promise<T> {
    const { changeCount, database } = this.connection;
    if (statement.kind === 'schema') this.catalog.dropTemporaryTriggers();
    // It may be a pragma that sets the timeout.
    if (statement.kind === 'other') this.busyTimeout = undefined;
    changeCount.beforeApplicationStatement(statement.sql);
    let hasRun = true;
    try {
      return await send();
    } catch (error) {
      // A statement with a syntax error or too few values leaves the count as it was.
      hasRun = errorCode(error).startsWith('SQLITE') && !!compile(statement.sql, database);
      throw error;
    } finally {
      if (hasRun && mayWrite(statement)) changeCount.afterApplicationWrite();
    }
  }

  /**
   * `INSERT OR FAIL` keeps the rows before the one that fails. But if one of the application's AFTER
   * triggers fails, it may have stopped ours from noting a row that is kept. Then nothing may be.
   */
  keepsRowsAfter(error: unknown): boolean {
    const { database, changeCount } = this.connection;
    const isConstraint = errorCode(error).startsWith('SQLITE_CONSTRAINT') && database.inTransaction;
    return isConstraint && !this.catalog.hasUserAfterTriggers && changeCount.current > 0;
  }

  emptyResult(): { raw: unknown; affected: number } {
    const rowId = this.connection.lastInsertRowId();
    return { raw: this.settings.loadsBigInts ? rowId : Number(rowId), affected: 0 };
  }

  async transactionState(): Promise<TransactionState> {
    return this.connection.database.inTransaction ? 'open' : 'none';
  }

  async begin(mode: TransactionMode, statement = ''): Promise<void> {
    this.savepoints.onBegin();
    const asked = plainBegin(statement);
    const locking = asked === 'BEGIN' ? 'BEGIN IMMEDIATE' : asked;
    const poll = (): Promise<boolean> => this.takeWriteLock(locking);
    if (mode === 'snapshot' || !(await this.connection.waitForWriteLock(locking, poll)))
      return this.connection.run(asked);
    try {
      this.catalog.prepareForWrites();
    } catch (error) {
      await this.rollback();
      throw error;
    }
  }

  async adoptTransaction(): Promise<void> {
    // Any wait that is still noted was an earlier transaction's.
    this.takeWriteLockWaitMs();
    this.savepoints.onBegin();
    this.catalog.prepareForWrites();
  }

  async commit(): Promise<boolean> {
    this.connection.run('COMMIT');
    return false;
  }

  async rollback(): Promise<void> {
    if (this.connection.database.inTransaction) this.connection.run('ROLLBACK');
  }

  savepoint(): Promise<Savepoint> {
    return this.savepoints.set();
  }

  /** A statement that SQLite compiles as a read can't fire a trigger. */
  takeEntrySignal(): boolean {
    return false;
  }

  async hasUnsignalledEntries(): Promise<boolean> {
    return false;
  }

  async hasWritten(): Promise<boolean> {
    return true;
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

  takeWriteLockWaitMs(): number {
    return this.connection.takeWriteLockWaitMs();
  }

  async installed(): Promise<InstalledSchema> {
    return this.catalog.installed();
  }

  /**
   * A transaction takes the write lock as it begins, because once it has read it can't wait for the
   * lock any more. We poll, since SQLite's own wait would block the event loop, and with it a holder
   * of the lock in this process. Resolves to false if the connection may only read.
   */
  private async takeWriteLock(begin: string): Promise<boolean> {
    const { connection } = this;
    const { lockTimeout } = this.settings;
    if (connection.database.readonly) return false;
    const busyTimeout = (this.busyTimeout ??= Number(
      connection.database.pragma('busy_timeout', { simple: true }),
    ));
    for (const deadline = Date.now() + lockTimeout; ; await sleep(1)) {
      connection.exec('PRAGMA busy_timeout = 0');
      try {
        connection.run(begin);
        return true;
      } catch (error) {
        if (errorCode(error).startsWith('SQLITE_READONLY')) return false;
        if (!errorCode(error).startsWith('SQLITE_BUSY')) throw error;
        if (Date.now() < deadline) continue;
        throw new TransactionError(
          `Another connection has held the database's write lock for ${lockTimeout} ms ` +
            `(SQLITE_BUSY). End its transaction sooner, or raise the data source's 'timeout'.`,
          { cause: error },
        );
      } finally {
        connection.exec(`PRAGMA busy_timeout = ${busyTimeout}`);
      }
    }
  }
}

function onlyTenant(schemas: Schemas | undefined): undefined[] {
  if (schemas === undefined) return [undefined];
  throw new ComputedError(`SQLite has no schemas for tenants. Leave out 'schemas'.`);
}
