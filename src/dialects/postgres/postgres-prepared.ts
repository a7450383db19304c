import type { ClientBase, Connection } from 'pg';
import { errorCode } from '../error-code';
import { NAME_PREFIX } from '../journal';
import { PostgresSignals } from './postgres-signals';

// PostgreSQL keeps a prepared statement's plan until the next ANALYZE, so a plan that scans an empty
// table goes on scanning it as it grows. These two limits say when to prepare a statement again.

/** The connection has inserted this many rows since the statement was prepared. */
const ROWS_PER_PLAN = 1000;
/** The statement has run for this long in all. This covers the rows that other connections insert. */
const MS_PER_PLAN = 200;

const UNKNOWN_STATEMENT = '26000';

interface Statement {
  readonly name: string;
  /** The connection's counts when the statement was prepared. */
  readonly since: Pick<PostgresSignals, 'deallocations' | 'insertedRows'>;
  spentMs: number;
}

/** `pg` keeps the text of each statement that it has prepared, and never forgets one. */
type PgConnection = Connection & { parsedStatements?: Record<string, string> };

const statementsByClient = new WeakMap<ClientBase, PreparedStatements>();
let namesGiven = 0;

/** The statements that the library has prepared on one pooled connection. */
export class PreparedStatements {
  private readonly byText = new Map<string, Statement>();
  /** Something drops prepared statements unannounced, such as `DEALLOCATE ALL` inside a function. */
  private hasLostOne = false;

  static of(client: ClientBase): PreparedStatements {
    return statementsByClient.get(client) ?? new PreparedStatements(client);
  }

  private constructor(private readonly client: ClientBase) {
    statementsByClient.set(client, this);
  }

  /** Calls `send` with the name to prepare `text` under, or with none if it mustn't be prepared. */
  async run<T>(text: string, send: (name?: string) => Promise<T>): Promise<T> {
    if (this.hasLostOne) return send();
    const statement = this.statementFor(text);
    const start = performance.now();
    try {
      return await send(statement.name);
    } catch (error) {
      this.hasLostOne ||= errorCode(error) === UNKNOWN_STATEMENT;
      throw error;
    } finally {
      statement.spentMs += performance.now() - start;
    }
  }

  private statementFor(text: string): Statement {
    const { deallocations, insertedRows } = PostgresSignals.of(this.client);
    const known = this.byText.get(text);
    const isCurrent =
      known?.since.deallocations === deallocations &&
      insertedRows - known.since.insertedRows < ROWS_PER_PLAN &&
      known.spentMs < MS_PER_PLAN;
    if (isCurrent) return known;

    if (known) this.close(known);
    const name = `${NAME_PREFIX}${++namesGiven}`;
    const statement = { name, since: { deallocations, insertedRows }, spentMs: 0 };
    this.byText.set(text, statement);
    return statement;
  }

  /** Unlike `DEALLOCATE`, the protocol's message needs no round trip, and accepts an unknown name. */
  private close({ name }: Statement): void {
    const { connection } = this.client as ClientBase & { connection: PgConnection };
    connection.close({ type: 'S', name }, true);
    delete connection.parsedStatements?.[name];
  }
}
