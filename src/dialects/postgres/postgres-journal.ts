import type { FieldRecord } from '../../graph/field-records';
import type { Table } from '../../graph/model';
import type { Backfills } from '../backfills';
import { errorCode } from '../error-code';
import {
  type Backlog,
  type Claim,
  DEFINITIONS,
  type Journal,
  type Page,
  type SetAsideEntry,
  TriggersChanged,
  combinedBacklog,
} from '../journal';
import { successorOf } from '../schema-check';
import type { Key, Values } from '../store';
import { type SchemaSql, fingerprintOf, parseRecords } from '../triggers';
import { PostgresBackfills } from './postgres-backfills';
import type { PostgresCatalog } from './postgres-catalog';
import type { PostgresClient } from './postgres-client';
import { hiddenRows } from './postgres-confined-store';
import { denialAt, explainDenialAt } from './postgres-grants';
import { backlogSql } from './postgres-journal-guard';
import { RECEIPT } from './postgres-limited-roles';
import { PostgresNotes } from './postgres-notes';
import { PostgresPartitions } from './postgres-partitions';
import { OWN_WRITER } from './postgres-settings';
import type { Shortcuts } from './postgres-shortcuts';
import { type Site, WrongSite } from './postgres-site';
import type { PostgresSyntax } from './postgres-syntax';
import { type TakeSql, type Taken, type TakenAhead, takesThroughFunction } from './postgres-take';
import { wakeWatchersSql } from './postgres-wake';
import { IS_OWN, WRITERS } from './postgres-writers';

const { anyone: ANYONE, setAside: SET_ASIDE } = WRITERS;
/** A migration has dropped or renamed the journal, or a function that goes with it. */
const UNDEFINED_OBJECTS = ['42P01', '42883'];

export function isJournalGone(error: unknown): boolean {
  return UNDEFINED_OBJECTS.includes(errorCode(error));
}

/** The journal has no unique key and writers only append to it, so they never wait for each other there. */
export function createJournalSql(journal: string): string[] {
  const writer = `CASE current_setting('${OWN_WRITER}', true) WHEN 'on' THEN txid_current() ELSE ${ANYONE} END`;
  return [
    `CREATE TABLE ${journal} (
  writer bigint NOT NULL DEFAULT ${writer},
  topic text NOT NULL,
  key text NOT NULL,
  delta text,
  error text,
  noted_at timestamptz NOT NULL DEFAULT now()
)`,
    `CREATE INDEX ON ${journal} (writer)`,
    // A database that publishes all its tables refuses to delete from one without an identity.
    `ALTER TABLE ${journal} REPLICA IDENTITY FULL`,
  ];
}

/** What the journals of all of a data source's connections share. */
export interface JournalContext {
  readonly take: TakeSql;
  readonly syntax: PostgresSyntax;
  readonly tables: readonly Table[];
  readonly schema: SchemaSql;
  readonly catalog: PostgresCatalog;
  readonly shortcuts: Shortcuts;
  /** The engine's own writes can make entries, even where the application has no triggers. */
  readonly alwaysEchoes: boolean;
  /** Some getter has a `changesAt`. */
  readonly hasDueTimes: boolean;
  /**
   * By schema, a transaction id below which no writer has left entries. Another service's transaction
   * can commit entries under its own id. The search for those starts here, so that it skips the dead
   * rows that a long `pg_dump` keeps in the index.
   */
  readonly clearBelow: Map<string, string>;
  /** The fingerprints of the definitions that have replaced ours, by `Taken.triggers`. Tenants are migrated one at a time. */
  readonly successors: Map<string, string>;
}

export class PostgresJournal implements Journal {
  isOutdated = false;
  /** This transaction has taken entries, or tried to, and so knows what else the journal has. */
  hasTaken = false;
  /** This transaction has removed others' entries, which a rollback would bring back. */
  private tookOthers = false;
  private sawNoTriggersAt: Site | undefined;

  constructor(
    private readonly client: PostgresClient,
    private readonly context: JournalContext,
    private readonly at: { site: Site },
    private readonly readAhead: { claim(limit: number): TakenAhead | undefined },
  ) {}

  get echoes(): boolean {
    return this.context.alwaysEchoes || this.isOutdated || this.sawNoTriggersAt !== this.at.site;
  }

  get backfills(): Backfills {
    return new PostgresBackfills(this.client, this.at.site);
  }

  get notes(): PostgresNotes {
    return new PostgresNotes(this.client, this.at.site);
  }

  onBegin(): void {
    this.hasTaken = this.tookOthers = this.isOutdated = false;
    this.sawNoTriggersAt = undefined;
  }

  async take(wanted: Claim, limit: number, topics?: readonly string[]): Promise<Page> {
    const { site } = this.at;
    const { clearBelow, shortcuts } = this.context;
    // Until the journal's policy is on, nothing tells a confined role which entries are about its rows.
    const seesOthers = site.access !== 'confined' || site.isProtected;
    if (site.isLimited && wanted === 'all') throw denialAt(site);
    const claim = seesOthers ? wanted : 'own';
    this.hasTaken = true;
    this.tookOthers ||= claim !== 'own';

    const ahead = site.isAssumed && claim === 'own' ? this.readAhead.claim(limit) : undefined;
    const taken = ahead?.taken ?? (await this.send(site, claim, limit, topics));
    if (site.isAssumed) shortcuts.wasAsExpected = taken.isAsExpected;
    if (site.isAssumed && !taken.isAsExpected) throw new WrongSite();
    const { page } = taken;
    if (!page) throw denialAt(site);

    // The assumption held. A later take in this visit must not give up, as entries have been removed.
    if (site.isAssumed) this.at.site = { ...site, isAssumed: false };
    this.sawNoTriggersAt = taken.echoes ? undefined : this.at.site;
    if (!page.hasBacklog && !this.tookOthers && site.access !== 'confined' && !site.isLimited) {
      clearBelow.set(site.schema, taken.oldestRunning);
    }
    const successor = wanted === 'own' ? await this.successorAt(taken) : undefined;
    this.isOutdated = successor !== undefined;
    const entries = page.entries ?? [];
    const hasKept = entries.length < limit && (await this.sweep(site, wanted));
    // A catch-up also turns on the journal's policy.
    const needsCatchUp =
      hasKept ||
      site.isExposed === true ||
      (seesOthers === true && page.hasBacklog) ||
      (await this.hasUnnotedPartitions(site)) ||
      (wanted === 'own' &&
        seesOthers === true &&
        this.seesDueTimes &&
        (await this.notes.hasOverdue()));
    return {
      entries,
      intact: taken.intact,
      successor,
      backfills: page.backfills,
      isolated: taken.isolated,
      locked: ahead?.locked,
      hasSetAside: page.hasSetAside,
      hasBacklog: wanted === 'own' && needsCatchUp && taken.mayCatchUp,
    };
  }

  /** A role with fewer rights can't see every entry. */
  async mayHavePending(topic: string): Promise<boolean> {
    const { isLimited, access } = this.at.site;
    if (isLimited || access === 'confined') return true;
    const sql = `SELECT 1 FROM ${this.name} WHERE writer >= ${ANYONE} AND topic = $1 ORDER BY writer LIMIT 1`;
    return (await this.run(sql, topic)).length > 0;
  }

  async add(topic: string, keys: readonly Key[]): Promise<void> {
    await this.run(
      `INSERT INTO ${this.name} (writer, topic, key, error) SELECT ${ANYONE}, $1, unnest($2::text[]), $3`,
      topic,
      keys,
      this.at.site.isLimited ? RECEIPT : null,
    );
  }

  async wakeWatchers(): Promise<void> {
    await this.client.texts(wakeWatchersSql('$1'), this.at.site.schema);
  }

  async disown(): Promise<void> {
    const { isLimited, guard } = this.at.site;
    await (isLimited && guard
      ? this.run(`SELECT ${guard('disown', '$1')}`, RECEIPT)
      : this.run(`UPDATE ${this.name} SET writer = ${ANYONE}, delta = NULL WHERE ${IS_OWN}`));
  }

  async setAside(entries: readonly SetAsideEntry[]): Promise<void> {
    await this.run(
      `INSERT INTO ${this.name} (writer, topic, key, error) SELECT ${SET_ASIDE}, * ` +
        `FROM unnest($1::text[], $2::text[], $3::text[])`,
      entries.map(({ topic }) => topic),
      entries.map(({ key }) => key),
      entries.map(({ error }) => this.forTenants(error).replaceAll('\0', '')),
    );
  }

  async reclaim(topic: string, keys: readonly Key[]): Promise<Key[]> {
    const { isLimited, guard } = this.at.site;
    const sql =
      isLimited && guard
        ? `SELECT unnest(${guard('reclaim', '$1', '$2')})`
        : `DELETE FROM ${this.name} WHERE writer = ${SET_ASIDE} AND topic = $1 AND key = ANY($2) RETURNING key`;
    return (await this.run<[Key]>(sql, topic, keys)).flat();
  }

  async listSetAside(limit?: number): Promise<SetAsideEntry[]> {
    const rows = await this.run<string[]>(
      `SELECT DISTINCT ON (topic, key) topic, key, error FROM ${this.name} WHERE writer = ${SET_ASIDE} LIMIT $1`,
      limit ?? null,
    );
    return rows.map(([topic, key, error]) => ({ topic, key, error }));
  }

  async backlog(): Promise<Backlog> {
    const { guard, isProtected } = this.at.site;
    const sql = guard && isProtected ? `SELECT ${guard('backlog')}` : backlogSql(this.name);
    const backlog = JSON.parse((await this.run<[string]>(sql))[0][0]) as Backlog;
    return this.seesDueTimes ? combinedBacklog(backlog, await this.notes.overdue()) : backlog;
  }

  /** The record is read each time, because a migration may add a rule to it and change no trigger. */
  private async successorAt({ triggers }: Taken): Promise<readonly FieldRecord[] | undefined> {
    if (triggers === null) return undefined;
    const { successors, schema, catalog } = this.context;
    if (!successors.has(triggers)) {
      const installed = await catalog.installed(this.client);
      if (!successorOf(schema, installed)) return undefined;
      successors.set(triggers, fingerprintOf(installed.triggers));
    }
    const [row] = await this.client.texts<[string]>(
      `SELECT fields FROM ${schema.own(DEFINITIONS)} WHERE fingerprint = $1`,
      successors.get(triggers),
    );
    return row && parseRecords(row[0]);
  }

  private async send(
    site: Site,
    claim: Claim,
    limit: number,
    topics?: readonly string[],
  ): Promise<Taken> {
    const { take, clearBelow } = this.context;
    const sql = take.of(site, claim, limit);
    const receipt = site.isLimited && claim !== 'own' ? RECEIPT : null;
    const values = [site.schema, clearBelow.get(site.schema) ?? '1', receipt, topics ?? null];
    try {
      if (claim !== 'own' && limit > 0 && this.seesDueTimes) await this.notes.release(claim, limit);
      // A DELETE outside a function is planned each time, because the journal's size swings widely.
      const [[json]] = await (takesThroughFunction(site, claim)
        ? this.client.prepared<[string]>(sql, ...values)
        : this.client.texts<[string]>(sql, ...values));
      return JSON.parse(json) as Taken;
    } catch (error) {
      if (!isJournalGone(error)) return explainDenialAt(site)(error);
      throw new TriggersChanged('', { cause: error });
    }
  }

  private run<Row = Values>(sql: string, ...values: unknown[]): Promise<Row[]> {
    return this.client.all<Row>(sql, ...values).catch(explainDenialAt(this.at.site));
  }

  /** A read-only transaction can't journal that a partition has come or gone, so a catch-up must. */
  private async hasUnnotedPartitions(site: Site): Promise<boolean> {
    if (!site.isReadOnly || !site.hasPartitions || site.isLimited) return false;
    const { syntax, tables } = this.context;
    return new PostgresPartitions(this.client, syntax, tables).haveChanged(site);
  }

  /** A tenant may read the error of its own row, so that must not name another tenant's rows in a loop. */
  private forTenants(error: string): string {
    const namesOthers = this.context.catalog.hasRowSecurity && error.startsWith('CycleError');
    return namesOthers
      ? `CycleError: This value is in a loop, or follows from one. 'verify' lists the rows.`
      : error;
  }

  /** Clears the entries that a confined role doesn't see. Resolves to whether any were left for a catch-up. */
  private async sweep(
    { access, isProtected, isLimited, guard, policies }: Site,
    claim: Claim,
  ): Promise<boolean> {
    if (access !== 'confined' || !isProtected || isLimited || !guard || policies) return false;
    const [[outcome]] = await this.client.all(
      `SELECT ${guard(claim === 'own' ? 'sweep' : 'tidy')}`,
    );
    if (outcome === 'hidden') throw hiddenRows();
    return outcome === 'kept';
  }

  private get seesDueTimes(): boolean {
    return this.context.hasDueTimes && !this.at.site.isLimited;
  }

  private get name(): string {
    return this.at.site.journal;
  }
}
