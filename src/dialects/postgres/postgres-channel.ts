import type { Channel, Savepoint, Sequel, TransactionMode, TransactionState } from '../dialect';
import { errorCode } from '../error-code';
import { Format1Journal } from '../format-1/format-1-journal';
import type { Journal, Leftovers } from '../journal';
import type { Sequences } from '../sequences';
import type { Statement } from '../statement';
import type { StatementLog } from '../statement-log';
import type { Store } from '../store';
import type { InstalledSchema } from '../triggers';
import { asOwner } from './postgres-as-owner';
import type { PostgresClient } from './postgres-client';
import { ConfinedStore } from './postgres-confined-store';
import { PostgresJournal } from './postgres-journal';
import { PostgresPartitions } from './postgres-partitions';
import type { ReadAheadContext } from './postgres-read-ahead';
import { PostgresSavepoints } from './postgres-savepoints';
import { PostgresSequels } from './postgres-sequels';
import { PostgresSequences } from './postgres-sequences';
import { LISTENING, NOTED, OWN_WRITER, settingSql } from './postgres-settings';
import type { PostgresSignals } from './postgres-signals';
import type { Site } from './postgres-site';
import { PostgresStore } from './postgres-store';
import { PostgresTenants, type TenantsContext } from './postgres-tenants';
import { Request } from './protocol/request';
import type { PostgresStatement, StatementReader } from './statements/statement-reader';

const BEGIN: Record<TransactionMode, readonly string[]> = {
  write: ['BEGIN'],
  'write-only': ['BEGIN'],
  // JIT would take longer to compile a statement for a batch of rows than the statement takes to run.
  'catch-up': ['BEGIN ISOLATION LEVEL READ COMMITTED', 'SET LOCAL jit = off'],
  snapshot: ['BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY', 'SET LOCAL jit = off'],
};

const SYNTAX_ERROR = '42601';
const UNDEFINED_NAME = ['42883', '42P01'];
const CLAIM_ENTRIES = `SET LOCAL ${OWN_WRITER} = on`;
const FIRE_DEFERRED = 'SET CONSTRAINTS ALL IMMEDIATE';
const LAST_LOOK = `SELECT ${settingSql(NOTED)}, ${settingSql(OWN_WRITER)}`;

export type ChannelContext = TenantsContext & ReadAheadContext;

export class PostgresChannel implements Channel {
  readonly tenants: PostgresTenants;
  yieldsInTrees = false;
  private readonly rows: PostgresStore;
  private readonly entries: PostgresJournal;
  private readonly sequels: PostgresSequels;
  private readonly savepoints: PostgresSavepoints;
  private heldBegin: Request | undefined;
  /** The open transaction works off the entries that it makes. */
  private ownsEntries = false;
  private format1Journal: Journal | undefined;

  constructor(
    private readonly client: PostgresClient,
    private readonly context: ChannelContext,
    private readonly reader: StatementReader,
  ) {
    this.tenants = new PostgresTenants(client, context);
    this.rows = new PostgresStore(client, context, this);
    this.sequels = new PostgresSequels(client, context, this, reader.reach);
    this.entries = new PostgresJournal(client, context, this.tenants, this.sequels.readAhead);
    this.savepoints = new PostgresSavepoints(client);
  }

  get log(): StatementLog {
    return this.client.log;
  }

  get site(): Site {
    return this.tenants.site;
  }

  get store(): Store {
    return this.confinedStore ?? this.rows;
  }

  get sequences(): Sequences {
    return new PostgresSequences(this.client, this.context.planned, this.confinedStore);
  }

  private get confinedStore(): ConfinedStore | undefined {
    const { rows, client, site, context, tenants } = this;
    return tenants.mustSeeAll ? new ConfinedStore(rows, client, site, context.tables) : undefined;
  }

  get journal(): Journal {
    if (!this.site.isFormat1) return this.entries;
    return (this.format1Journal ??= new Format1Journal(this.entries, this.context.tables));
  }

  async statementsIn(sql: string, hasValues: boolean): Promise<Statement[]> {
    const { client } = this;
    const signals = await client.signals();
    const state = await this.transactionState();
    const isInTransaction = state === 'open' || state === 'failed';
    // Inside a transaction, a rollback would take the setting back.
    if (state === 'none' && signals.isListening === undefined && this.context.tables.length > 0)
      await this.listen(signals);
    return this.reader.read(sql, hasValues, {
      client,
      isInTransaction,
      hasFailed: state === 'failed',
      hearsTriggers: this.triggersAreHeard(signals) && (isInTransaction || !!signals.isListening),
      takesShortcuts: this.sequels.arePossible && !this.context.catalog.hasDeferredTriggers,
    });
  }

  async sendApplicationStatement<T>(
    statement: PostgresStatement,
    send: () => Promise<T>,
    sequel?: Sequel,
  ): Promise<T> {
    const { kind, sql, target } = statement;
    const signals = this.client.signalsIfConnected();
    const resets = signals?.resets;
    try {
      const result = await this.sequels.send(statement, send, sequel);
      // RESET ALL takes our setting with it, and later entries would be like another program's.
      const wasReset = signals?.resets !== resets && this.ownsEntries;
      if (wasReset && (await this.transactionState()) === 'open') await this.run(CLAIM_ENTRIES);
      return result;
    } catch (error) {
      // Another program may be about to create what the statement has missed.
      if (UNDEFINED_NAME.includes(errorCode(error))) this.reader.routines.forget();
      throw error;
    } finally {
      // No reply tells of a DEALLOCATE inside a DO block.
      if (signals && kind !== 'other' && /deallocate/i.test(sql)) signals.deallocations++;
      // A read that wrote shows that another program has replaced a function or a view.
      const isOutdated = kind === 'read' && signals?.hasNewEntries;
      if (kind === 'schema' || isOutdated) this.reader.routines.forget();
      if (statement.isUnrelated && signals?.hasNewEntries) this.reader.reach.noteSurprise(target!);
      if (kind === 'schema') {
        this.context.rights.forget();
        this.context.shortcuts.forget();
        this.reader.reach.forget();
      }
    }
  }

  keepsRowsAfter(): boolean {
    return false;
  }

  emptyResult(): { raw: unknown; affected: null } {
    return { raw: [], affected: null };
  }

  async transactionState(): Promise<TransactionState> {
    if (this.client.lost) return 'lost';
    if (this.holdsBegin) return 'open';
    return this.client.signalsIfConnected()?.transactionState() ?? 'none';
  }

  async begin(mode: TransactionMode, statement?: string, mayHold = false): Promise<void> {
    // A signal from before the transaction is about entries that aren't its own.
    (await this.client.signals()).takeNewEntries();
    const statements = [...(statement ? [statement] : BEGIN[mode]), ...this.prepareFor(mode)];
    if (mayHold) return this.client.hold((this.heldBegin = new Request(this.client, statements)));
    await this.client.script(statements).catch((error: unknown) => {
      // Sent alone, the application's malformed BEGIN gets an error that doesn't quote our text.
      if (errorCode(error) === SYNTAX_ERROR && statement) return this.client.all(statement);
      throw error;
    });
  }

  /** Entries that it has made already are like another program's, and are caught up after the commit. */
  async adoptTransaction(mode: TransactionMode): Promise<void> {
    await this.client.script([`SET LOCAL ${NOTED} = ''`, ...this.prepareFor(mode)]);
  }

  /** Another program may have made a deferred trigger since we last looked, so they are fired in the COMMIT's round trip too. */
  async commit(statement: string, hasWritten: boolean): Promise<boolean> {
    this.takeEntrySignal();
    if (!hasWritten) return this.run(statement).then(() => this.takeEntrySignal());
    const commit = new Request(this.client, [FIRE_DEFERRED, LAST_LOOK, statement]);
    const { unrelated } = this.sequels;
    const needsProbe = unrelated.wereSent && this.ownsEntries && !this.entries.hasTaken;
    await (needsProbe ? unrelated.commit(commit) : this.client.send(commit));
    const [, [[noted, isClaiming]]] = commit.results;
    this.context.catalog.hasDeferredTriggers ||= noted !== '';
    // A cursor WITH HOLD runs during the COMMIT itself, and a procedure's RESET ALL disowns its entries.
    return this.takeEntrySignal() || noted !== '' || isClaiming !== 'on';
  }

  async rollback(statement = 'ROLLBACK'): Promise<void> {
    this.takeEntrySignal();
    const hasBegun = !this.holdsBegin;
    this.client.outbox?.clear();
    if (this.client.lost || !hasBegun) return;
    // Under `query_timeout`, the ROLLBACK times out in the queue behind a statement that still waits for
    // a lock. The pool must not hand that connection, with its transaction, to the next caller.
    await this.client.all(statement).catch((error: unknown) => this.client.discard(error));
  }

  savepoint(): Promise<Savepoint> {
    return this.savepoints.set();
  }

  sendHeldWrites(): Promise<void> {
    return this.client.sendHeldWrites();
  }

  takeLeftovers(): Leftovers | undefined {
    return this.sequels.unrelated.takeLeftovers();
  }

  takeEntrySignal(): boolean {
    return this.client.signalsIfConnected()?.takeNewEntries() ?? false;
  }

  async hasUnsignalledEntries(): Promise<boolean> {
    // On a lost connection the query fails, and so the commit reports that before anything else.
    if (!this.client.lost && this.triggersAreHeard(await this.client.signals())) return false;
    return (await this.client.all(this.strayEntriesSql()))[0][0] !== '';
  }

  async hasWritten(): Promise<boolean> {
    return (await this.client.all('SELECT txid_current_if_assigned()::text'))[0][0] !== null;
  }

  /** The triggers are deferred again afterwards, so that none fires in the middle of our next pass. */
  async fireDeferredTriggers(): Promise<boolean> {
    if (!this.context.catalog.hasDeferredTriggers) return false;
    const results = await this.client.script([
      FIRE_DEFERRED,
      'SET CONSTRAINTS ALL DEFERRED',
      this.strayEntriesSql(),
    ]);
    return results[2][0][0] !== '';
  }

  async followPartitions(mayCover: boolean, ownsEntries = mayCover): Promise<void> {
    const { site } = this;
    if (!site.hasPartitions) return;
    const partitions = this.partitions();
    if (mayCover && !site.isFormat1) await partitions.cover(site, ownsEntries);
    await partitions.noteChanges(site, ownsEntries);
  }

  asOwner<T>(work: () => Promise<T>): Promise<T> {
    return asOwner(this.client, this.context, work);
  }

  async blindSpots(): Promise<string[]> {
    // A limited role is refused this at each start, and then goes on without it.
    const stopExpecting = this.log.expectErrors(() => this.site.isLimited === true);
    const partitions = await this.partitions().blindSpots(this.site).finally(stopExpecting);
    if (!this.site.policies) return partitions;
    const blind =
      `No role at hand sees past row-level security, so a row that another program, or a write under ` +
      `eventual consistency, links to another tenant's goes unseen. Put the tenant in each foreign key, ` +
      `or grant a role with BYPASSRLS to the one that logs in.`;
    return [blind, ...partitions];
  }

  limitLockWaits(ms: number): Promise<void> {
    this.client.logRules.hasOwnLockTimeout = true;
    return this.client.hold(
      new Request(this.client, [`SET LOCAL lock_timeout = ${Math.ceil(ms)}`]),
    );
  }

  installed(forChanges?: boolean): Promise<InstalledSchema> {
    return this.context.catalog.installed(this.client, forChanges);
  }

  private async run(sql: string): Promise<void> {
    await this.client.texts(sql);
  }

  private get holdsBegin(): boolean {
    return this.heldBegin !== undefined && !!this.client.outbox?.holds(this.heldBegin);
  }

  private prepareFor(mode: TransactionMode): string[] {
    this.client.logRules.hasOwnLockTimeout = false;
    this.sequels.unrelated.wereSent = false;
    this.entries.onBegin();
    this.savepoints.onBegin();
    this.tenants.mayLockJournal = mode === 'catch-up';
    this.ownsEntries = mode === 'write' || mode === 'catch-up';
    return this.ownsEntries ? [CLAIM_ENTRIES] : [];
  }

  /** Behind a pooler, the setting would stay with a server process that goes on to serve other programs. */
  private async listen(signals: PostgresSignals): Promise<void> {
    const [[setting]] = await this.client.all(
      `SELECT CASE pg_backend_pid() WHEN $1 THEN set_config('${LISTENING}', 'on', false) END`,
      signals.processId,
    );
    signals.isListening = signals.isDirect = setting === 'on';
  }

  /** The triggers of format 1 send no message. */
  private triggersAreHeard(signals: PostgresSignals): boolean {
    return signals.areAvailable && !this.context.catalog.hasSeenFormat1;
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
