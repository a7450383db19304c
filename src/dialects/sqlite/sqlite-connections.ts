import type { DataSource, QueryRunner } from 'typeorm';
import {
  separateSqliteRunners,
  sqliteDatabaseOf,
  withSubstitute,
} from '../../typeorm/sqlite-driver';
import type { Connections } from '../dialect';
import { StatementLog } from '../statement-log';
import { bindIntegers } from './bind-integers';
import { prepareOnSecondConnection } from './sqlite-second-connection';

export class SqliteConnections implements Connections {
  readonly hasOneConnection = true;
  readonly needsMutex = true;
  readonly createRunner: () => QueryRunner;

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
    const log = new StatementLog(this.dataSource);
    const exec = (sql: string): unknown => log.run(sql, [], () => database.exec(sql));
    exec('PRAGMA foreign_keys = OFF');
    if (direction === 'down') exec('PRAGMA legacy_alter_table = ON');
    try {
      return await run();
    } finally {
      exec(`PRAGMA foreign_keys = ${enforced}; PRAGMA legacy_alter_table = OFF`);
    }
  }

  async readCommitted<T>(
    runner: QueryRunner,
    sql: string,
    send: () => Promise<T>,
    otherwise: () => Promise<T>,
  ): Promise<T> {
    const statement = prepareOnSecondConnection(this.dataSource, sql);
    if (!statement) return otherwise();
    return withSubstitute(runner, statement, send).finally(() => statement.database.close());
  }
}
