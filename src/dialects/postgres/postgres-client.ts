import type { ClientBase, QueryArrayResult } from 'pg';
import { type DataSource, QueryFailedError, type QueryRunner } from 'typeorm';
import { memoize } from '../../graph/collections';
import { errorCode } from '../error-code';
import { NAME_PREFIX } from '../journal';
import type { Values } from '../store';
import { PostgresSignals } from './postgres-signals';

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
    return (await this.send(await this.connection(), text, values)).rows as Row[];
  }

  /** The one row of a query as an object. It travels as text, so no type parser can alter it. */
  async json<T>(query: string, ...values: unknown[]): Promise<T> {
    return JSON.parse((await this.all<[string]>(asJson(query), ...values))[0][0]) as T;
  }

  async preparedJson<T>(query: string, ...values: unknown[]): Promise<T> {
    return JSON.parse((await this.prepared<[string]>(asJson(query), ...values))[0][0]) as T;
  }

  /** Sends several statements at once, and resolves to the rows of each. */
  async script(statements: readonly string[]): Promise<Values[][]> {
    const results = await this.send(await this.connection(), statements.join('\n; '), []);
    return [results].flat().map(({ rows }) => rows as Values[]);
  }

  async signals(): Promise<PostgresSignals> {
    return PostgresSignals.of(await this.connection());
  }

  /** The parsers that the application has given to `pg` or to this pool. */
  async parsers(): Promise<Pick<ClientBase, 'getTypeParser'>> {
    return this.connection();
  }

  /** For a statement that takes longer to plan than to run. Behind a pooler it is not kept. */
  async prepared<Row = Values>(text: string, ...values: unknown[]): Promise<Row[]> {
    const client = await this.connection();
    const used = uses.get(client) ?? ((await this.isDirect(client)) && 0);
    uses.set(client, used !== false && used + 1);
    if (used === false || this.application.deallocates) return this.all(text, ...values);

    if (used > 0 && used % USES_PER_PLAN === 0) await this.all('DISCARD PLANS');
    try {
      return (await this.send(client, text, values, nameOf(text))).rows as Row[];
    } catch (error) {
      if (isLostStatement(error)) uses.set(client, false);
      throw error;
    }
  }

  /** A pooler makes up the process id that it gives a client, as no one process will serve it. */
  private async isDirect(client: ClientBase): Promise<boolean> {
    const [[server]] = await this.all('SELECT pg_backend_pid()::text');
    return Number(server) === (client as { processID?: number }).processID;
  }

  private connection(): Promise<ClientBase> {
    return this.runner.connect() as Promise<ClientBase>;
  }

  private async send(
    client: ClientBase,
    text: string,
    values: unknown[],
    name?: string,
  ): Promise<QueryArrayResult> {
    this.dataSource.logger.logQuery(text, undefined, this.runner);
    try {
      if (this.lost) throw new Error('The connection was released or lost');
      return await client.query({ name, text, values, rowMode: 'array' });
    } catch (error) {
      throw new QueryFailedError(text, undefined, error as Error);
    }
  }
}

function asJson(query: string): string {
  return `SELECT to_json(result)::text FROM (${query}) AS result`;
}

/** Someone has deallocated a prepared statement, or changed the type of a column that it returns. */
export function isLostStatement(error: unknown): boolean {
  const { routine } = Object(error) as { routine?: string };
  return errorCode(error) === '26000' || routine === 'RevalidateCachedQuery';
}
