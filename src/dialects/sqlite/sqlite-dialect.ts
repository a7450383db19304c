import type { DataSource } from 'typeorm';
import { refuseGroupCollations } from '../../graph/connect-running';
import { type NeededIndex, probesIn } from '../../graph/indexes';
import { type Graph, readsClock } from '../../graph/model';
import { sqliteDatabaseOf, sqliteLoadsBigInts } from '../../typeorm/sqlite-driver';
import type { Capabilities, Channel, Dialect } from '../dialect';
import { errorCode } from '../error-code';
import type { SchemaSql } from '../triggers';
import { SqliteCatalog } from './sqlite-catalog';
import { SqliteCodec } from './sqlite-codec';
import { SqliteChannel } from './sqlite-channel';
import { BUILT_IN_COLLATION } from './sqlite-collations';
import { SqliteConnection } from './sqlite-connection';
import { SqliteJournal } from './sqlite-journal';
import { refuseMixedCollations, refuseWideDecimals } from './sqlite-limits';
import { sqliteSchema } from './sqlite-schema';
import { SqliteSequences } from './sqlite-sequences';
import { SqliteStore } from './sqlite-store';
import { RespellingSyntax, SqliteSyntax } from './sqlite-syntax';
import { sqliteTriggers } from './sqlite-triggers';
import { indexesFor } from './sqlite-unusual-rows';

export class SqliteDialect implements Dialect {
  readonly capabilities: Capabilities = {
    locksRows: false,
    missesConcurrentRows: false,
    entriesNameTheirWriter: false,
    losesRaces: false,
    keepsOwnVersions: false,
    savepointBeginsTransaction: true,
    losesCollations: true,
  };
  readonly codec: SqliteCodec;
  readonly schema: SchemaSql;
  readonly indexes: readonly NeededIndex[];
  private readonly channel: Channel;

  constructor(dataSource: DataSource, graph: Graph, lockTimeout: number) {
    refuseWideDecimals(dataSource.entityMetadatas, graph);
    refuseMixedCollations(graph);
    refuseGroupCollations(graph, BUILT_IN_COLLATION);
    const database = sqliteDatabaseOf(dataSource);
    const loadsBigInts = sqliteLoadsBigInts(dataSource);
    const codec = (this.codec = new SqliteCodec(dataSource.driver, loadsBigInts));
    const [syntax, respelling] = [new SqliteSyntax(codec), new RespellingSyntax(codec)];
    const triggersFor = sqliteTriggers(database, syntax);
    this.schema = sqliteSchema(dataSource, graph, syntax, triggersFor);
    this.indexes = probesIn(graph).flatMap((probe) => indexesFor(probe, syntax));

    const connection = new SqliteConnection(
      database,
      dataSource,
      (column, dbValue) => codec.spellingOf(respelling.columns[column])!.respell(dbValue!) ?? null,
    );
    const catalog = new SqliteCatalog(connection, this.schema, graph, triggersFor);
    const journal = new SqliteJournal(connection, catalog, graph.fields.some(readsClock));
    const store = new SqliteStore(connection, journal, syntax, respelling);
    const sequences = new SqliteSequences(connection, journal, syntax, respelling);
    this.channel = new SqliteChannel(connection, catalog, journal, store, sequences, {
      lockTimeout,
      loadsBigInts,
    });
  }

  isLostRace(): boolean {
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
