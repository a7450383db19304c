import type { ClientBase, Connection, QueryResult, Submittable } from 'pg';
import { memoize } from '../../../graph/collections';
import type { Values } from '../../store';
import type { RoundTrip } from './round-trip';

export interface QueryConfig {
  readonly text: string;
  readonly values?: unknown[];
  readonly callback: (error: Error | null | undefined, result: QueryResult) => void;
}

/** What we use of `pg`'s own class. Its client calls the handlers of a cursor in the same way. */
interface PgQuery extends Submittable {
  readonly _result: QueryResult;
  prepare(connection: Connection): void;
  handleDataRow(message: { fields: Values }): void;
  handleCommandComplete(message: unknown, connection: Connection): void;
}

type PgQueryClass = new (config: QueryConfig) => PgQuery;

/**
 * Wraps a round trip in a query of `pg`'s. So the application's statement, which is the one in `config`,
 * gets its result from `pg`'s own code, and `query_timeout`, pipeline mode and tracing work as ever.
 */
export function asQuery(
  client: ClientBase,
  trip: RoundTrip,
  config: QueryConfig,
): Submittable & { readonly result: QueryResult } {
  const { Query } = client.constructor as unknown as { Query: PgQueryClass };
  return new (subclassOf(Query))(config, trip);
}

// The package doesn't load `pg`, which is optional, so it takes the class from a client.
const subclassOf = memoize(
  (Query: PgQueryClass) =>
    class RoundTripQuery extends Query {
      constructor(
        config: QueryConfig,
        private readonly trip: RoundTrip,
      ) {
        super(config);
      }

      /** `pg` doesn't pass it to the callback if a later statement fails. */
      get result(): QueryResult {
        return this._result;
      }

      override submit = (connection: Connection): void =>
        this.trip.write(connection, () => this.prepare(withoutSync(connection)));

      override handleDataRow(message: { fields: Values }): void {
        if (this.trip.isAtApplication) super.handleDataRow(message);
        else this.trip.noteRow(message.fields);
      }

      override handleCommandComplete(message: unknown, connection: Connection): void {
        if (this.trip.isAtApplication) super.handleCommandComplete(message, connection);
        this.trip.noteCompletion();
      }
    },
);

const unsynced = new WeakMap<Connection, Connection>();

function withoutSync(connection: Connection): Connection {
  if (!unsynced.has(connection))
    unsynced.set(connection, Object.create(connection, { sync: { value() {} } }) as Connection);
  return unsynced.get(connection)!;
}
