import type { ClientBase } from 'pg';
import { type DataSource, QueryFailedError, type QueryRunner } from 'typeorm';
import type { Values } from '../store';

/** A query runner's pooled connection. Statements are unnamed, so a transaction pooler can't hurt. */
export class PostgresClient {
  constructor(
    private readonly runner: QueryRunner,
    private readonly dataSource: DataSource,
  ) {}

  /** After a lost connection, TypeORM has given the client back and the transaction is gone. */
  get lost(): boolean {
    return this.runner.isReleased;
  }

  async all<Row = Values>(text: string, ...values: unknown[]): Promise<Row[]> {
    const client = (await this.runner.connect()) as ClientBase;
    this.dataSource.logger.logQuery(text, undefined, this.runner);
    try {
      if (this.lost) throw new Error('The connection was released or lost');
      return (await client.query({ text, values, rowMode: 'array' })).rows as Row[];
    } catch (error) {
      throw new QueryFailedError(text, undefined, error as Error);
    }
  }
}
