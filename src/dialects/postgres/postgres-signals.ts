import type { EventEmitter } from 'node:events';
import type { ClientBase } from 'pg';
import { ENTRIES_MADE } from './postgres-settings';

const signalsByClient = new WeakMap<ClientBase, PostgresSignals>();

/** What the server has told one pooled connection beside the results of its statements. */
export class PostgresSignals {
  /** False under `pg-native`, which passes none of these messages on. */
  readonly areAvailable: boolean;
  /** As of the last reply: `I` is idle, `T` in a transaction, and `E` in one that has failed. */
  status: 'I' | 'T' | 'E' = 'I';
  /** A trigger has made journal entries since the pipeline last looked. */
  hasNewEntries = false;
  /** A trigger has made journal entries since the transaction began. */
  hasMadeEntries = false;
  /** One server process serves the connection, with no pooler between. Undefined until it is asked. */
  isDirect: boolean | undefined;
  /** Whether `LISTENING` is on. Undefined until that is tried, and after a reset of the settings. */
  isListening: boolean | undefined;
  /** How often the connection has dropped all its prepared statements. */
  deallocations = 0;
  /** How many rows its statements have inserted, by the counts in the replies. */
  insertedRows = 0;

  static of(client: ClientBase): PostgresSignals {
    return signalsByClient.get(client) ?? new PostgresSignals(client);
  }

  private constructor(client: ClientBase) {
    signalsByClient.set(client, this);
    const { connection } = client as { connection?: EventEmitter };
    this.areAvailable = connection !== undefined;
    connection?.prependListener('readyForQuery', ({ status }: Pick<this, 'status'>) => {
      this.status = status;
    });
    connection?.on('commandComplete', ({ text }: { text: string }) => this.noteCommand(text));

    // The application's own listeners, such as TypeORM's `logNotifications`, don't get our message.
    const emit = client.emit.bind(client);
    client.emit = (event: string, ...args: unknown[]): boolean => {
      if (event !== 'notice' || (args[0] as { code?: string }).code !== ENTRIES_MADE)
        return emit(event, ...args);
      return (this.hasNewEntries = this.hasMadeEntries = true);
    };
  }

  /** @param tag The server's own name for what it did, such as `INSERT 0 500` or `DISCARD ALL`. */
  private noteCommand(tag: string): void {
    if (tag === 'DISCARD ALL' || tag === 'DEALLOCATE ALL') this.deallocations++;
    if (tag === 'DISCARD ALL' || tag === 'RESET') this.isListening = undefined;
    this.insertedRows += Number(/^(?:INSERT 0|COPY|MERGE) (\d+)$/.exec(tag)?.[1] ?? 0);
  }
}
