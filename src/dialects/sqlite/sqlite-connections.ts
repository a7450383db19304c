import type { Database, Statement } from 'better-sqlite3';
import type { DataSource, QueryRunner } from 'typeorm';
import {
  openReadOnlySqlite,
  separateSqliteRunners,
  sqliteDatabaseOf,
  sqliteLoadsBigInts,
  withSubstitute,
} from '../../typeorm/sqlite-driver';
import type { Connections } from '../dialect';
import { bindIntegers } from './bind-integers';

export class SqliteConnections implements Connections {
  readonly hasOneConnection = true;
  readonly needsMutex = true;
  readonly createRunner: () => QueryRunner;
  /** A second connection, opened for the first read that needs it. */
  private reader: Promise<Database> | undefined;

  constructor(private readonly dataSource: DataSource) {
    this.createRunner = separateSqliteRunners(dataSource, bindIntegers);
  }

  /**
   * TypeORM drops a rebuilt table with foreign keys on, in a revert or outside a transaction. That
   * deletes its children. A revert also leaves their foreign keys pointing at the temporary name.
   */
  async migrate<T>(direction: 'up' | 'down', run: () => Promise<T>): Promise<T> {
    const database = sqliteDatabaseOf(this.dataSource);
    const enforced = Number(database.pragma('foreign_keys', { simple: true }));
    database.exec('PRAGMA foreign_keys = OFF');
    if (direction === 'down') database.exec('PRAGMA legacy_alter_table = ON');
    try {
      return await run();
    } finally {
      database.exec(`PRAGMA foreign_keys = ${enforced}; PRAGMA legacy_alter_table = OFF`);
    }
  }

  async readCommitted<T>(
    runner: QueryRunner,
    sql: string,
    send: () => Promise<T>,
    otherwise: () => Promise<T>,
  ): Promise<T> {
    const statement = await this.prepareOnReader(sql);
    return statement ? withSubstitute(runner, statement, send) : otherwise();
  }

  async close(): Promise<void> {
    const { reader } = this;
    this.reader = undefined;
    await reader?.then(
      (database) => database.close(),
      () => undefined,
    );
  }

  private async prepareOnReader(sql: string): Promise<Statement | undefined> {
    const { dataSource } = this;
    if (sqliteDatabaseOf(dataSource).memory) return undefined;
    try {
      const reader = await (this.reader ??= openReadOnlySqlite(dataSource));
      // Without WAL, a large transaction locks readers out, and then this throws SQLITE_BUSY.
      reader.pragma('schema_version');
      return reader.prepare(sql).safeIntegers(sqliteLoadsBigInts(dataSource));
    } catch {
      // The statement may also name a table or a function that only the first connection has.
      return undefined;
    }
  }
}
