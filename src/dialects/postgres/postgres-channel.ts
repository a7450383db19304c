import type { Channel, TransactionMode } from '../dialect';
import type { InstalledSchema } from '../triggers';
import type { PostgresCatalog } from './postgres-catalog';
import type { PostgresCells } from './postgres-cells';
import type { PostgresClient } from './postgres-client';
import { OWN_WRITER, PostgresJournal } from './postgres-journal';
import { PostgresStore, type StoreQueries } from './postgres-store';

const BEGIN: Record<TransactionMode, string> = {
  write: 'BEGIN',
  'write-only': 'BEGIN',
  // Compiling a statement for a batch takes longer than running it.
  'catch-up': 'BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL jit = off',
  snapshot: 'BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL jit = off',
};

export class PostgresChannel implements Channel {
  readonly store: PostgresStore;
  readonly journal: PostgresJournal;
  yieldsInTrees = false;

  constructor(
    private readonly client: PostgresClient,
    private readonly catalog: PostgresCatalog,
    queries: StoreQueries,
    cells: PostgresCells,
  ) {
    this.store = new PostgresStore(client, queries, cells, this);
    this.journal = new PostgresJournal(client, catalog);
  }

  begin(mode: TransactionMode, statement = BEGIN[mode]): Promise<void> {
    return this.run(mode === 'write' ? `${statement}\n; SET LOCAL ${OWN_WRITER} = on` : statement);
  }

  async rollback(): Promise<void> {
    if (!this.client.lost) await this.run('ROLLBACK');
  }

  async run(sql: string): Promise<void> {
    await this.client.all(sql);
  }

  limitLockWaits(ms: number): Promise<void> {
    return this.run(`SET LOCAL lock_timeout = ${Math.ceil(ms)}`);
  }

  survivedError(): boolean {
    return false;
  }

  installed(): Promise<InstalledSchema> {
    return this.catalog.installed(this.client);
  }
}
