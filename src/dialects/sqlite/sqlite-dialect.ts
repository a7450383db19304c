import type { DataSource } from 'typeorm';
import type { NeededIndex } from '../../graph/indexes';
import type { Graph } from '../../graph/model';
import { separateSqliteRunners, sqliteDatabaseOf } from '../../typeorm/sqlite-driver';
import type { Capabilities, Channel, Connections, Dialect } from '../dialect';
import { errorCode } from '../error-code';
import { classify } from '../statement';
import type { SchemaSql } from '../triggers';
import { bindIntegers } from './bind-integers';
import { SqliteCatalog } from './sqlite-catalog';
import { SqliteCodec } from './sqlite-codec';
import { SqliteChannel } from './sqlite-channel';
import { SqliteConnection } from './sqlite-connection';
import { SqliteJournal } from './sqlite-journal';
import { refuseMixedCollations, refuseWideDecimals } from './sqlite-limits';
import { sqliteSchema } from './sqlite-schema';
import { SqliteStore } from './sqlite-store';
import { RespellingSyntax, SqliteSyntax } from './sqlite-syntax';
import { sqliteTriggers } from './sqlite-triggers';
import { unusualRowIndexes } from './sqlite-unusual-rows';

export class SqliteDialect implements Dialect {
  readonly capabilities: Capabilities = {
    locksRows: false,
    missesConcurrentRows: false,
    entriesNameTheirWriter: false,
    losesRaces: false,
    savepointBeginsTransaction: true,
  };
  readonly classify = classify;
  readonly codec: SqliteCodec;
  readonly schema: SchemaSql;
  readonly indexes: readonly NeededIndex[];
  private readonly channel: Channel;

  constructor(dataSource: DataSource, graph: Graph, lockTimeout: number) {
    refuseWideDecimals(dataSource.entityMetadatas, graph);
    refuseMixedCollations(graph);
    const database = sqliteDatabaseOf(dataSource);
    const loadsBigInts = typeof database.prepare('SELECT 1').pluck().get() === 'bigint';
    const codec = (this.codec = new SqliteCodec(dataSource.driver, loadsBigInts));
    const [syntax, respelling] = [new SqliteSyntax(codec), new RespellingSyntax(codec)];
    const triggersFor = sqliteTriggers(database, syntax);
    this.schema = sqliteSchema(dataSource, graph, syntax, triggersFor);
    this.indexes = unusualRowIndexes(graph, syntax);

    const connection = new SqliteConnection(
      database,
      dataSource,
      (column, dbValue) => codec.spellingOf(respelling.columns[column])!.respell(dbValue!) ?? null,
    );
    const catalog = new SqliteCatalog(connection, this.schema, graph, triggersFor);
    const journal = new SqliteJournal(connection, catalog);
    const store = new SqliteStore(connection, journal, syntax, respelling);
    this.channel = new SqliteChannel(connection, catalog, journal, store, lockTimeout);
  }

  switchesTenant(): boolean {
    return false;
  }

  isConflict(): boolean {
    return false;
  }

  isLockTimeout(): boolean {
    return false;
  }

  isRejectedValue(error: unknown): boolean {
    return /^SQLITE_(CONSTRAINT|TOOBIG|MISMATCH)/.test(errorCode(error));
  }

  open(): Channel {
    return this.channel;
  }
}

export function sqliteConnections(dataSource: DataSource): Connections {
  return {
    single: true,
    unpooled: true,
    createRunner: separateSqliteRunners(dataSource, bindIntegers),

    // TypeORM drops a rebuilt table with foreign keys on, in a revert or outside a transaction. That
    // deletes its children. A revert also leaves their foreign keys pointing at the temporary name.
    async migrate(direction, run) {
      const database = sqliteDatabaseOf(dataSource);
      const enforced = Number(database.pragma('foreign_keys', { simple: true }));
      database.exec('PRAGMA foreign_keys = OFF');
      if (direction === 'down') database.exec('PRAGMA legacy_alter_table = ON');
      try {
        return await run();
      } finally {
        database.exec(`PRAGMA foreign_keys = ${enforced}; PRAGMA legacy_alter_table = OFF`);
      }
    },
  };
}
