import type { ClientBase, QueryArrayResult, QueryConfig } from 'pg';
import { type DataSource, QueryFailedError, type QueryRunner } from 'typeorm';
import { discardPostgresClient, postgresClientOf } from '../../typeorm/postgres-driver';
import { StatementLog } from '../statement-log';
import type { Values } from '../store';
import { PostgresLogRules } from './postgres-log-rules';
import { PreparedStatements } from './postgres-prepared';
import { PostgresSignals } from './postgres-signals';

/** Stands in for the application's type parsers, which may include one for `text`. */
const UNPARSED = { getTypeParser: () => String };

/** A query runner's pooled connection. */
export class PostgresClient {
  readonly log: StatementLog;
  readonly logRules: PostgresLogRules;

  constructor(
    private readonly runner: QueryRunner,
    dataSource: DataSource,
    catalog: { readonly hasRowSecurity: boolean },
  ) {
    this.log = new StatementLog(dataSource, runner);
    this.logRules = new PostgresLogRules(catalog);
  }

  /** After a lost connection, TypeORM has given the client back and the transaction is gone. */
  get lost(): boolean {
    return this.runner.isReleased;
  }

  discard(cause: unknown): Promise<void> {
    return discardPostgresClient(this.runner, cause);
  }

  async all<Row = Values>(text: string, ...values: unknown[]): Promise<Row[]> {
    return (await this.send({ text, values })).rows as Row[];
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
    const results = await this.send({ text: statements.join('\n; '), values: [] });
    return [results].flat().map(({ rows }) => rows as Values[]);
  }

  async signals(): Promise<PostgresSignals> {
    return PostgresSignals.of(await this.connection());
  }

  /** Undefined until the query runner has taken a connection from the pool. */
  signalsIfConnected(): PostgresSignals | undefined {
    const client = postgresClientOf(this.runner);
    return client && PostgresSignals.of(client);
  }

  /** The parsers that the application has given to `pg` or to this pool. */
  async parsers(): Promise<Pick<ClientBase, 'getTypeParser'>> {
    return this.connection();
  }

  /** The rows of a freshly planned statement, with each value as the text that the server sent. */
  async texts<Row = Values>(text: string, ...values: unknown[]): Promise<Row[]> {
    return (await this.send({ text, values, types: UNPARSED })).rows as Row[];
  }

  /**
   * The same, for a statement that takes longer to plan than to run. PostgreSQL refuses to run a
   * prepared statement whose types have changed, so it must take only built-in types, and return
   * only `text` of a fixed collation. Behind a pooler nothing is prepared.
   */
  async prepared<Row = Values>(text: string, ...values: unknown[]): Promise<Row[]> {
    const client = await this.connection();
    const signals = PostgresSignals.of(client);
    signals.isDirect ??= await this.probeIsDirect(signals);
    if (!signals.isDirect || !signals.areAvailable) return this.texts(text, ...values);
    const { rows } = await PreparedStatements.of(client).run(text, (name) =>
      this.send({ name, text, values, types: UNPARSED }),
    );
    return rows as Row[];
  }

  /** A pooler gives its client a made-up process id, because no single process will serve it. */
  private async probeIsDirect({ processId }: PostgresSignals): Promise<boolean> {
    const [[server]] = await this.texts('SELECT pg_backend_pid()');
    return Number(server) === processId;
  }

  private connection(): Promise<ClientBase> {
    return this.runner.connect() as Promise<ClientBase>;
  }

  private async send(query: QueryConfig<unknown[]>): Promise<QueryArrayResult> {
    const client = await this.connection();
    const { log, logRules } = this;
    const { text, values = [] } = query;
    const isConfidential = logRules.areConfidential(values);
    const statement = log.started(text, isConfidential ? [] : values);
    let result: QueryArrayResult;
    try {
      if (this.lost) throw new Error('The connection was released or lost');
      result = await client.query({ ...query, rowMode: 'array' });
    } catch (error) {
      // The error's `detail` and `where` may quote a whole row.
      const shown = isConfidential ? (error as Error).message : error;
      if (!logRules.isAnswer(text, error)) log.failed(statement, error, shown);
      throw new QueryFailedError(text, undefined, error as Error);
    }
    log.succeeded(statement);
    return result;
  }
}

function asJson(query: string): string {
  return `SELECT to_json(result)::text FROM (${query}) AS result`;
}
