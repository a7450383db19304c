import type { ClientBase, QueryArrayResult } from 'pg';
import type { DataSource, QueryRunner } from 'typeorm';
import { discardPostgresClient, postgresClientOf } from '../../typeorm/postgres-driver';
import { StatementLog } from '../statement-log';
import type { Values } from '../store';
import { PostgresLogRules } from './postgres-log-rules';
import { PostgresSignals } from './postgres-signals';
import { Outbox } from './protocol/outbox';
import { Request } from './protocol/request';

/** Stands in for the application's type parsers, which may include one for `text`. */
const UNPARSED = { getTypeParser: () => String };

/** A query runner's pooled connection. */
export class PostgresClient {
  readonly log: StatementLog;
  readonly logRules: PostgresLogRules;
  private heldWrites: Request[] = [];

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

  /** Undefined without a connection, or if the driver sends one statement at a time. */
  get outbox(): Outbox | undefined {
    const client = this.lost ? undefined : postgresClientOf(this.runner);
    return client && Outbox.of(client);
  }

  discard(cause: unknown): Promise<void> {
    return discardPostgresClient(this.runner, cause);
  }

  /** The rows of a statement, as the application's type parsers make them. */
  async all<Row = Values>(text: string, ...values: unknown[]): Promise<Row[]> {
    return (await this.sendAlone(new Request(this, [text], values), true))[0] as Row[];
  }

  /** The one row of a query as an object. It travels as text, so no type parser can alter it. */
  async json<T>(query: string, ...values: unknown[]): Promise<T> {
    return JSON.parse((await this.texts<[string]>(asJson(query), ...values))[0][0]) as T;
  }

  async preparedJson<T>(query: string, ...values: unknown[]): Promise<T> {
    return JSON.parse((await this.prepared<[string]>(asJson(query), ...values))[0][0]) as T;
  }

  /** Sends several statements as one text, and resolves to the rows of each. */
  script(statements: readonly string[]): Promise<Values[][]> {
    return this.sendAlone(new Request(this, statements), false);
  }

  /** The rows of a freshly planned statement, with each value as the text that the server sent. */
  async texts<Row = Values>(text: string, ...values: unknown[]): Promise<Row[]> {
    return (await this.send(new Request(this, [text], values)))[0] as Row[];
  }

  /** The same, for a statement that `prepare` accepts. */
  async prepared<Row = Values>(text: string, ...values: unknown[]): Promise<Row[]> {
    return (await this.send(await this.prepare(text, ...values)))[0] as Row[];
  }

  /**
   * A request for a statement that takes longer to plan than to run. PostgreSQL refuses to run a
   * prepared statement whose types have changed, so it must take only built-in types, and return
   * only `text` of a fixed collation. Behind a pooler nothing is prepared.
   */
  async prepare(text: string, ...values: unknown[]): Promise<Request> {
    const signals = this.signalsIfConnected() ?? (await this.signals());
    signals.isDirect ??= await this.probeIsDirect(signals);
    return new Request(this, [text], values, signals.isDirect);
  }

  /** Sends it behind the held requests, and resolves to the rows of each of its statements. */
  async send(request: Request): Promise<Values[][]> {
    if (!this.outbox && !this.lost) await this.connection();
    const { outbox } = this;
    if (!outbox) return this.sendAlone(request, false);
    await outbox.send([request]);
    return request.results;
  }

  /** Leaves a request for the next round trip, which fails if the request does. */
  async hold(request: Request): Promise<void> {
    const { outbox } = this;
    if (outbox) outbox.hold(request);
    else await this.send(request);
  }

  /** The same for a write that the database may refuse. No statement of the application's may come before `sendHeldWrites`. */
  holdWrite(request: Request): Promise<void> {
    this.heldWrites.push(request);
    return this.hold(request);
  }

  async sendHeldWrites(): Promise<void> {
    const { outbox } = this;
    if (this.heldWrites.splice(0).some((request) => outbox?.holds(request))) await outbox!.send();
  }

  dropHeldWrites(): void {
    for (const request of this.heldWrites.splice(0)) this.outbox?.withdraw(request);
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

  /** A pooler gives its client a made-up process id, because no single process will serve it. */
  private async probeIsDirect({ processId }: PostgresSignals): Promise<boolean> {
    const [[server]] = await this.texts('SELECT pg_backend_pid()');
    return Number(server) === processId;
  }

  private connection(): Promise<ClientBase> {
    return this.runner.connect() as Promise<ClientBase>;
  }

  private async sendAlone(request: Request, isParsed: boolean): Promise<Values[][]> {
    const client = await this.connection();
    await this.outbox?.send();
    request.noteSending();
    let results: QueryArrayResult | QueryArrayResult[];
    try {
      if (this.lost) throw new Error('The connection was released or lost');
      results = await client.query({
        text: request.text,
        values: [...request.values],
        rowMode: 'array',
        types: isParsed ? undefined : UNPARSED,
      });
    } catch (error) {
      throw request.noteFailure(error as Error);
    }
    request.noteSuccess();
    request.results.push(...[results].flat().map(({ rows }) => rows as Values[]));
    return request.results;
  }
}

function asJson(query: string): string {
  return `SELECT to_json(result)::text FROM (${query}) AS result`;
}
