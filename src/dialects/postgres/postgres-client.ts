import type { ClientBase } from 'pg';
import { type DataSource, QueryFailedError, type QueryRunner } from 'typeorm';
import { memoize } from '../../graph/collections';
import { errorCode } from '../error-code';
import { NAME_PREFIX } from '../journal';
import type { Values } from '../store';

/** A plan that was made for an empty table would go on scanning it, however it has grown. */
const USES_PER_PLAN = 1000;

let statements = 0;
const nameOf = memoize<string, string>(() => `${NAME_PREFIX}${++statements}`);

/** How often a connection has run a prepared statement, or `false` if it can't keep any. */
const uses = new WeakMap<ClientBase, number | false>();

/** A query runner's pooled connection. */
export class PostgresClient {
  constructor(
    private readonly runner: QueryRunner,
    private readonly dataSource: DataSource,
    private readonly application: { readonly deallocates: boolean },
  ) {}

  /** After a lost connection, TypeORM has given the client back and the transaction is gone. */
  get lost(): boolean {
    return this.runner.isReleased;
  }

  async all<Row = Values>(text: string, ...values: unknown[]): Promise<Row[]> {
    return this.send((await this.runner.connect()) as ClientBase, text, values);
  }

  /** For a statement that takes longer to plan than to run. Behind a pooler it is not kept. */
  async prepared<Row = Values>(text: string, ...values: unknown[]): Promise<Row[]> {
    const client = (await this.runner.connect()) as ClientBase;
    const used = uses.get(client) ?? ((await this.isDirect(client)) && 0);
    uses.set(client, used !== false && used + 1);
    if (used === false || this.application.deallocates) return this.send(client, text, values);

    if (used > 0 && used % USES_PER_PLAN === 0) await this.all('DISCARD PLANS');
    try {
      return await this.send(client, text, values, nameOf(text));
    } catch (error) {
      if (isLostStatement(error)) uses.set(client, false);
      throw error;
    }
  }

  /** A pooler makes up the process id that it gives a client, as no one process will serve it. */
  private async isDirect(client: ClientBase): Promise<boolean> {
    const [[server]] = await this.all('SELECT pg_backend_pid()');
    return server === (client as { processID?: number }).processID;
  }

  private async send<Row>(
    client: ClientBase,
    text: string,
    values: unknown[],
    name?: string,
  ): Promise<Row[]> {
    this.dataSource.logger.logQuery(text, undefined, this.runner);
    try {
      if (this.lost) throw new Error('The connection was released or lost');
      return (await client.query({ name, text, values, rowMode: 'array' })).rows as Row[];
    } catch (error) {
      throw new QueryFailedError(text, undefined, error as Error);
    }
  }
}

/** Someone has deallocated a prepared statement, or changed the type of a column that it returns. */
export function isLostStatement(error: unknown): boolean {
  const { routine } = Object(error) as { routine?: string };
  return errorCode(error) === '26000' || routine === 'RevalidateCachedQuery';
}
