/* eslint-disable @typescript-eslint/require-await -- the driver is synchronous, the interface isn't */
import { Savepoints } from '../sql/savepoint';
import type { SqliteConnection } from './sqlite-connection';

export class SqliteSavepoints extends Savepoints {
  constructor(private readonly connection: SqliteConnection) {
    super();
  }

  protected async run(sql: string): Promise<void> {
    this.connection.run(sql);
  }

  protected async undo(script: string): Promise<void> {
    this.connection.exec(script);
  }
}
