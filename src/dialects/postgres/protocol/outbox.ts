import type { ClientBase, QueryResult } from 'pg';
import { PostgresSignals } from '../postgres-signals';
import { canCarry } from './can-carry';
import { PreparedStatements } from './prepared-statements';
import type { Request } from './request';
import { APPLICATION, type Part, RoundTrip } from './round-trip';
import { asQuery } from './round-trip-query';

type Query = (...args: unknown[]) => unknown;

/** The application's statement that is about to be sent, and the requests to send after it. */
interface Carrier {
  readonly sql: string;
  readonly followers: readonly Request[];
}

const outboxes = new WeakMap<ClientBase, Outbox | undefined>();

/**
 * Saves round trips on one pooled connection. A request whose answer nobody waits for, such as a
 * SAVEPOINT, is held here, and goes out in front of the next statement, whoever sends that.
 */
export class Outbox {
  private held: Request[] = [];
  private carrier: Carrier | undefined;
  private readonly statements: PreparedStatements;
  private readonly stockQuery: Query;
  private readonly query: Query = (...args) => this.onQuery(args);

  /** Undefined under `pg-native`, and for a client with a `query` method of the application's. */
  static of(client: ClientBase): Outbox | undefined {
    if (!outboxes.has(client)) {
      const isStock = PostgresSignals.of(client).areAvailable && hasStockQuery(client);
      outboxes.set(client, isStock ? new Outbox(client) : undefined);
    }
    const outbox = outboxes.get(client);
    // The application may replace the method at any time, and its statements would then overtake the held ones.
    return outbox && (outbox.isInPlace || !outbox.isEmpty) ? outbox : undefined;
  }

  private constructor(private readonly client: ClientBase) {
    this.statements = new PreparedStatements(PostgresSignals.of(client));
    // The class's method is looked up each time, since tracing libraries may patch it later.
    const inherited = Object.getPrototypeOf(client) as { query: Query };
    this.stockQuery = (...args) => inherited.query.apply(client, args);
    client.query = this.query as ClientBase['query'];
  }

  private get isInPlace(): boolean {
    return (this.client as { query: unknown }).query === this.query;
  }

  private get isEmpty(): boolean {
    return this.held.length === 0;
  }

  hold(request: Request): void {
    this.held.push(request);
  }

  holds(request: Request): boolean {
    return this.held.includes(request);
  }

  /** Returns false if it is too late, because something has been sent since the request was held. */
  withdraw(request: Request): boolean {
    const index = this.held.indexOf(request);
    if (index >= 0) this.held.splice(index, 1);
    return index >= 0;
  }

  clear(): void {
    this.held = [];
  }

  /** Sends the held requests and then these. Rejects with the error of the first that fails. */
  send(requests: readonly Request[] = []): Promise<void> {
    const parts = this.takeHeld().concat(requests);
    if (parts.length === 0) return Promise.resolve();
    for (const request of parts) request.noteSending();
    const trip = new RoundTrip(parts, this.statements);
    const text = parts.map((request) => request.text).join('\n; ');
    return new Promise((resolve, reject) => {
      const callback = (error: Error | null | undefined): void => {
        const failed = trip.end(error);
        // An error after the last statement is that of the implicit commit.
        if (error) reject(failed?.error ?? parts.at(-1)!.noteFailure(error));
        else resolve();
      };
      this.stockQuery(asQuery(this.client, trip, { text, callback }));
    });
  }

  /**
   * Runs `send`, in which TypeORM gives `sql` to the client, and has the followers share that round trip.
   * One that fails has its `error` set. They aren't sent if the statement fails, or can't carry them.
   */
  async carrying<T>(
    sql: string,
    followers: readonly Request[],
    send: () => Promise<T>,
  ): Promise<T> {
    if (!this.isInPlace) await this.send();
    // TypeORM logs its statement before the client gets it.
    for (const request of this.held) request.noteSending();
    const outer = this.carrier;
    this.carrier = { sql, followers };
    try {
      return await send();
    } finally {
      this.carrier = outer;
    }
  }

  private onQuery(args: unknown[]): unknown {
    const { carrier } = this;
    const [text, values] = args;
    // A tracing library may have added a comment.
    if (carrier && args.length <= 2 && typeof text === 'string' && text.includes(carrier.sql)) {
      this.carrier = undefined;
      const { binary = false } = this.client as { binary?: boolean };
      const hasCompany = !this.isEmpty || carrier.followers.length > 0;
      if (hasCompany && canCarry(text, values, binary))
        return this.carry(text, values as unknown[] | undefined, carrier.followers);
      if (!this.isEmpty) return this.send().then(() => this.stockQuery(...args));
    }
    // The application uses the driver's own client. If a held request fails, so does the transaction, and then this query.
    if (!this.isEmpty) this.send().catch(() => undefined);
    return this.stockQuery(...args);
  }

  private carry(
    text: string,
    values: unknown[] | undefined,
    followers: readonly Request[],
  ): Promise<QueryResult> {
    const leaders = this.takeHeld();
    for (const request of [...leaders, ...followers]) request.noteSending();
    const parts: Part[] = [...leaders, APPLICATION, ...followers];
    const trip = new RoundTrip(parts, this.statements);
    return new Promise((resolve, reject) => {
      const query = asQuery(this.client, trip, {
        text,
        values,
        callback(error, result) {
          const failed = trip.end(error);
          if (!error) resolve(result);
          else if (failed && followers.includes(failed)) resolve(query.result);
          else reject(error);
        },
      });
      this.stockQuery(query);
    });
  }

  private takeHeld(): Request[] {
    return this.held.splice(0).filter(({ statements }) => statements.length > 0);
  }
}

/** A tracing library patches `pg`'s own class, and is ready for any kind of query. A subclass or a wrapper may not be. */
function hasStockQuery(client: object): boolean {
  let holder = client;
  while (!Object.hasOwn(holder, 'query')) holder = Object.getPrototypeOf(holder) as object;
  return holder !== client && Object.hasOwn(holder.constructor, 'Query');
}
