import type { DataSource } from 'typeorm';
import type { Graph } from '../../graph/model';
import { separateSqliteRunners, sqliteDatabaseOf } from '../../typeorm/sqlite-driver';
import type { Channel, Connections, Dialect } from '../dialect';
import { errorCode } from '../error-code';
import { classify } from '../statement';
import type { SchemaSql } from '../triggers';
import { bindIntegers } from './bind-integers';
import { sqliteCells } from './sqlite-cells';
import { SqliteChannel } from './sqlite-channel';
import { SqliteConnection } from './sqlite-connection';
import { refuseMixedCollations, refuseWideDecimals } from './sqlite-limits';
import { sqliteSchema } from './sqlite-schema';

export class SqliteDialect implements Dialect {
  readonly concurrentWriters = false;
  readonly cells = sqliteCells;
  readonly classify = classify;
  readonly schema: SchemaSql;
  private readonly channel: Channel;

  constructor(dataSource: DataSource, graph: Graph, patienceMs: number) {
    refuseWideDecimals(dataSource.entityMetadatas, graph);
    refuseMixedCollations(graph);
    this.schema = sqliteSchema(graph);
    const connection = new SqliteConnection(sqliteDatabaseOf(dataSource), dataSource);
    this.channel = new SqliteChannel(connection, this.schema, patienceMs);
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
