import type { EventEmitter } from 'node:events';
import type { ClientBase } from 'pg';
import type { TransactionState } from '../dialect';
import { ENTRIES_MADE } from './postgres-settings';

const STATES = { I: 'none', T: 'open', E: 'failed' } as const;

const signalsByClient = new WeakMap<ClientBase, PostgresSignals>();

/** What the server has told one pooled connection beside the results of its statements. */
export class PostgresSignals {
  /** False under `pg-native`, which passes none of these messages on. */
  readonly areAvailable: boolean;
  /** The server process that the client was told of. A pooler makes one up. */
  readonly processId: number | undefined;
  /** A trigger has made journal entries since the pipeline last looked. */
  hasNewEntries = false;
  /** One server process serves the connection, with no pooler between. Undefined until it is asked. */
  isDirect: boolean | undefined;
  /** Whether `LISTENING` is on. Undefined until that is tried, and after a reset of the settings. */
  isListening: boolean | undefined;
  /** How often the connection has dropped all its prepared statements. */
  deallocations = 0;
  /** How often it has reset a setting, or all of them. */
  resets = 0;
  /** How many rows its statements have inserted, by the counts in the replies. */
  insertedRows = 0;
  private state: TransactionState | Promise<TransactionState>;

  static of(client: ClientBase): PostgresSignals {
    return signalsByClient.get(client) ?? new PostgresSignals(client);
  }

  private constructor(client: ClientBase) {
    signalsByClient.set(client, this);
    const { connection, processID } = client as { connection?: EventEmitter; processID?: number };
    this.areAvailable = connection !== undefined;
    this.processId = processID;
    this.state = connection ? 'none' : 'unknown';
    if (connection) this.follow(connection);

    // The application's own listeners, such as TypeORM's `logNotifications`, don't get our message.
    const emit = client.emit.bind(client);
    client.emit = (event: string, ...args: unknown[]): boolean => {
      if (event !== 'notice' || (args[0] as { code?: string }).code !== ENTRIES_MADE)
        return emit(event, ...args);
      return (this.hasNewEntries = true);
    };
  }

  transactionState(): TransactionState | Promise<TransactionState> {
    return this.state;
  }

  takeNewEntries(): boolean {
    const { hasNewEntries } = this;
    this.hasNewEntries = false;
    return hasNewEntries;
  }

  /** `pg` rejects a query as soon as its error arrives, and the state comes in the message after that. */
  private follow(connection: EventEmitter): void {
    let resolveState: ((state: TransactionState) => void) | undefined;
    const setState = (state: TransactionState): void => {
      resolveState?.(state);
      [this.state, resolveState] = [state, undefined];
    };
    connection.prependListener('errorMessage', () => {
      if (!resolveState) this.state = new Promise((resolve) => (resolveState = resolve));
    });
    connection.prependListener('readyForQuery', ({ status }: { status: keyof typeof STATES }) =>
      setState(STATES[status]),
    );
    connection.prependListener('end', () => setState('lost'));
    connection.on('commandComplete', ({ text }: { text: string }) => this.noteCommand(text));
  }

  /** @param tag The server's own name for what it did, such as `INSERT 0 500` or `DISCARD ALL`. */
  private noteCommand(tag: string): void {
    if (tag === 'DISCARD ALL' || tag === 'DEALLOCATE ALL') this.deallocations++;
    if (tag === 'DISCARD ALL' || tag === 'RESET') {
      this.resets++;
      this.isListening = undefined;
    }
    this.insertedRows += Number(/^(?:INSERT 0|COPY|MERGE) (\d+)$/.exec(tag)?.[1] ?? 0);
  }
}
