import { errorCode } from '../error-code';
import {
  type Backlog,
  type Claim,
  type Entry,
  type Journal,
  type Page,
  type SetAsideEntry,
  TriggersChanged,
} from '../journal';
import type { Key } from '../store';
import type { PostgresClient } from './postgres-client';
import { hiddenRows } from './postgres-confined-store';
import { backlogSql } from './postgres-journal-guard';
import { OWN_WRITER } from './postgres-settings';
import { type Site, WrongSite } from './postgres-site';
import type { TakeSql } from './postgres-take';
import { WRITERS } from './postgres-writers';

const { anyone: ANYONE, setAside: SET_ASIDE } = WRITERS;
const UNDEFINED_TABLE = '42P01';

/** Append-only and without a unique key, so that writers never wait for each other here. */
export function createJournalSql(journal: string): string[] {
  const writer = `CASE current_setting('${OWN_WRITER}', true) WHEN 'on' THEN txid_current() ELSE ${ANYONE} END`;
  return [
    `CREATE TABLE ${journal} (
  writer bigint NOT NULL DEFAULT ${writer},
  topic text NOT NULL,
  key text NOT NULL,
  delta numeric,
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
  readonly catalog: { readonly hasRowSecurity: boolean };
  /** The engine's own writes can set off triggers even where the application has none. */
  readonly alwaysEchoes: boolean;
  /**
   * By schema, a transaction id below which no writer has left entries. A transaction can commit
   * with entries under its own id, as another service's does. Starting here, the look for those
   * doesn't walk over all the dead rows that a long `pg_dump` keeps alive.
   */
  readonly clearBelow: Map<string, string>;
}

interface Taken {
  readonly entries: Entry[] | null;
  readonly isAsExpected: boolean;
  readonly intact: boolean;
  readonly echoes: boolean;
  readonly hasSetAside: boolean;
  readonly hasBacklog: boolean;
  readonly oldestRunning: string;
  readonly isolated: boolean;
}

export class PostgresJournal implements Journal {
  /** This transaction has removed others' entries, which a rollback would bring back. */
  private tookOthers = false;
  private sawNoTriggersAt: Site | undefined;

  constructor(
    private readonly client: PostgresClient,
    private readonly context: JournalContext,
    private readonly at: { site: Site },
  ) {}

  get echoes(): boolean {
    return this.context.alwaysEchoes || this.sawNoTriggersAt !== this.at.site;
  }

  onBegin(): void {
    this.tookOthers = false;
    this.sawNoTriggersAt = undefined;
  }

  async take(wanted: Claim, limit: number): Promise<Page> {
    const { site } = this.at;
    const { take, clearBelow } = this.context;
    // Without its policy, the journal can't tell a confined role which entries are its own.
    const seesOthers = site.access !== 'confined' || site.isProtected;
    const claim = seesOthers ? wanted : 'own';
    this.tookOthers ||= claim !== 'own';

    const [[json]] = await this.client
      .prepared<[string]>(
        take.of(site, claim, limit),
        site.schema,
        clearBelow.get(site.schema) ?? '1',
      )
      .catch((error: unknown) => {
        throw errorCode(error) === UNDEFINED_TABLE
          ? new TriggersChanged('', { cause: error })
          : error;
      });
    const taken = JSON.parse(json) as Taken;
    if (site.isAssumed && !taken.isAsExpected) throw new WrongSite();

    // Once entries have been taken, the work on them must go on where it is.
    if (site.isAssumed) this.at.site = { ...site, isAssumed: false };
    this.sawNoTriggersAt = taken.echoes ? undefined : this.at.site;
    if (!taken.hasBacklog && !this.tookOthers && site.access !== 'confined') {
      clearBelow.set(site.schema, taken.oldestRunning);
    }
    const entries = taken.entries ?? [];
    const hasKept = entries.length < limit && (await this.sweep(site, wanted));
    // A catch-up also turns on the journal's policy.
    const needsCatchUp =
      hasKept || site.isExposed === true || (seesOthers === true && taken.hasBacklog);
    return {
      ...taken,
      entries,
      hasBacklog: wanted === 'own' && needsCatchUp,
    };
  }

  async add(topic: string, keys: readonly Key[]): Promise<void> {
    const sql = `INSERT INTO ${this.name} (writer, topic, key) SELECT ${ANYONE}, $1, unnest($2::text[])`;
    await this.client.all(sql, topic, keys);
  }

  async disown(): Promise<void> {
    await this.client.all(
      `UPDATE ${this.name} SET writer = ${ANYONE}, delta = NULL WHERE writer = txid_current()`,
    );
  }

  async setAside(entries: readonly SetAsideEntry[]): Promise<void> {
    await this.client.all(
      `INSERT INTO ${this.name} (writer, topic, key, error) SELECT ${SET_ASIDE}, * ` +
        `FROM unnest($1::text[], $2::text[], $3::text[])`,
      entries.map(({ topic }) => topic),
      entries.map(({ key }) => key),
      entries.map(({ error }) => this.forTenants(error).replaceAll('\0', '')),
    );
  }

  async reclaim(topic: string, keys: readonly Key[]): Promise<Key[]> {
    const sql = `DELETE FROM ${this.name} WHERE writer = ${SET_ASIDE} AND topic = $1 AND key = ANY($2) RETURNING key`;
    return (await this.client.all<[Key]>(sql, topic, keys)).flat();
  }

  async listSetAside(): Promise<SetAsideEntry[]> {
    const rows = await this.client.all<string[]>(
      `SELECT DISTINCT ON (topic, key) topic, key, error FROM ${this.name} WHERE writer = ${SET_ASIDE}`,
    );
    return rows.map(([topic, key, error]) => ({ topic, key, error }));
  }

  async backlog(): Promise<Backlog> {
    const { guard, isProtected } = this.at.site;
    const sql = guard && isProtected ? `SELECT ${guard('backlog')}` : backlogSql(this.name);
    return JSON.parse((await this.client.all<[string]>(sql))[0][0]) as Backlog;
  }

  /** A tenant may read the error of its own row, and a loop may run through another's. */
  private forTenants(error: string): string {
    const namesOthers = this.context.catalog.hasRowSecurity && error.startsWith('CycleError');
    return namesOthers
      ? `CycleError: This value is in a loop, or follows from one. 'verify' lists the rows.`
      : error;
  }

  /** Deals with the entries that a confined role doesn't see. Resolves to whether any were kept for later. */
  private async sweep(
    { access, isProtected, guard, policies }: Site,
    claim: Claim,
  ): Promise<boolean> {
    if (access !== 'confined' || !isProtected || !guard || policies) return false;
    const [[outcome]] = await this.client.all(
      `SELECT ${guard(claim === 'own' ? 'sweep' : 'tidy')}`,
    );
    if (outcome === 'hidden') throw hiddenRows();
    return outcome === 'kept';
  }

  private get name(): string {
    return this.at.site.journal;
  }
}
