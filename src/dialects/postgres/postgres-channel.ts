import type { Channel, Savepoint, TransactionMode } from '../dialect';
import { setSavepoint } from '../sql/savepoint';
import { Format1Journal } from '../format-1/format-1-journal';
import { JOURNAL, type Journal } from '../journal';
import type { Store } from '../store';
import type { InstalledSchema } from '../triggers';
import type { PostgresClient } from './postgres-client';
import { ConfinedStore } from './postgres-confined-store';
import { type JournalContext, PostgresJournal } from './postgres-journal';
import { PostgresPartitions } from './postgres-partitions';
import { NOTED, OWN_WRITER, settingSql } from './postgres-settings';
import type { Site } from './postgres-site';
import { PostgresStore, type StoreContext } from './postgres-store';
import { PostgresTenants, type TenantsContext } from './postgres-tenants';

const BEGIN: Record<TransactionMode, string> = {
  write: 'BEGIN',
  'write-only': 'BEGIN',
  // Compiling a statement for a batch takes longer than running it.
  'catch-up': 'BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL jit = off',
  snapshot: 'BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL jit = off',
};

const FIRE_DEFERRED = 'SET CONSTRAINTS ALL IMMEDIATE';

export type ChannelContext = TenantsContext & JournalContext & StoreContext;

export class PostgresChannel implements Channel {
  readonly tenants: PostgresTenants;
  yieldsInTrees = false;
  private readonly rows: PostgresStore;
  private readonly entries: PostgresJournal;
  private format1Journal: Journal | undefined;

  constructor(
    private readonly client: PostgresClient,
    private readonly context: ChannelContext,
  ) {
    this.tenants = new PostgresTenants(client, context);
    this.rows = new PostgresStore(client, context, this);
    this.entries = new PostgresJournal(client, context, this.tenants);
  }

  get site(): Site {
    return this.tenants.site;
  }

  get store(): Store {
    const { rows, client, site } = this;
    return this.tenants.mustSeeAll
      ? new ConfinedStore(rows, client, site, this.context.tables)
      : rows;
  }

  get journal(): Journal {
    if (!this.site.isFormat1) return this.entries;
    return (this.format1Journal ??= new Format1Journal(this.entries, this.context.tables));
  }

  async begin(mode: TransactionMode, statement = BEGIN[mode]): Promise<void> {
    const signals = await this.client.signals();
    signals.hasNewEntries = signals.hasMadeEntries = false;
    this.entries.onBegin();
    this.tenants.mayLockJournal = mode === 'catch-up';
    const computes = mode === 'write' || mode === 'catch-up';
    return this.run(computes ? `${statement}\n; SET LOCAL ${OWN_WRITER} = on` : statement);
  }

  /** Another program may have made a deferred trigger since we last looked. Asking costs no round trip. */
  async commit(statement: string, wrote: boolean): Promise<boolean> {
    if (!wrote) return this.run(statement).then(() => false);
    const [, [[noted]]] = await this.client.script([
      FIRE_DEFERRED,
      `SELECT ${settingSql(NOTED)}`,
      statement,
    ]);
    this.context.catalog.hasDeferredTriggers ||= noted !== '';
    return noted !== '';
  }

  async rollback(): Promise<void> {
    if (!this.client.lost) await this.run('ROLLBACK');
  }

  savepoint(): Promise<Savepoint> {
    return setSavepoint((sql) => this.run(sql));
  }

  private async run(sql: string): Promise<void> {
    await this.client.all(sql);
  }

  beforeSchemaChange(): void {
    this.context.parsers.forget();
    this.context.rights.forget();
  }

  async hasStrayEntries(): Promise<boolean> {
    return (await this.client.all(this.strayEntriesSql()))[0][0] !== '';
  }

  /** They are deferred again afterwards, so that none sees a pass half done. */
  async fireDeferredTriggers(): Promise<boolean> {
    if (!this.context.catalog.hasDeferredTriggers) return false;
    const results = await this.client.script([
      FIRE_DEFERRED,
      'SET CONSTRAINTS ALL DEFERRED',
      this.strayEntriesSql(),
    ]);
    return results[2][0][0] !== '';
  }

  async followPartitions(isOwnChange: boolean): Promise<void> {
    const { site } = this;
    if (!site.hasPartitions) return;
    const partitions = this.partitions();
    if (isOwnChange && !site.isFormat1) await partitions.cover(site);
    await partitions.noteChanges(site, isOwnChange);
  }

  async asOwner<T>(work: () => Promise<T>): Promise<T> {
    const { syntax, tables, catalog } = this.context;
    if (!catalog.hasRowSecurity) return work();
    const forced = await this.client.all<[string]>(
      `SELECT oid::regclass::text FROM pg_class WHERE oid = ANY(${syntax.oids(tables)} || to_regclass($1)::oid)
      AND row_security_active(oid) AND pg_has_role(relowner, 'USAGE')`,
      syntax.own(JOURNAL),
    );
    for (const [table] of forced)
      await this.run(`ALTER TABLE ${table} NO FORCE ROW LEVEL SECURITY`);
    const result = await work();
    for (const [table] of forced) await this.run(`ALTER TABLE ${table} FORCE ROW LEVEL SECURITY`);
    return result;
  }

  async blindSpots(): Promise<string[]> {
    const partitions = await this.partitions().blindSpots(this.site);
    if (!this.site.policies) return partitions;
    const blind =
      `No role at hand sees past row-level security, so a row that another program, or a write under ` +
      `eventual consistency, links to another tenant's goes unseen. Put the tenant in each foreign key, ` +
      `or grant a role with BYPASSRLS to the one that logs in.`;
    return [blind, ...partitions];
  }

  limitLockWaits(ms: number): Promise<void> {
    return this.run(`SET LOCAL lock_timeout = ${Math.ceil(ms)}`);
  }

  survivedError(): boolean {
    return false;
  }

  installed(forChanges?: boolean): Promise<InstalledSchema> {
    return this.context.catalog.installed(this.client, forChanges);
  }

  private partitions(): PostgresPartitions {
    return new PostgresPartitions(this.client, this.context.syntax, this.context.tables);
  }

  /** Gives '' if there are none. The triggers of format 1 don't say that they fired, so any write may have. */
  private strayEntriesSql(): string {
    return this.context.catalog.hasSeenFormat1
      ? `SELECT concat(txid_current_if_assigned())`
      : `SELECT ${settingSql(NOTED)}`;
  }
}
