import type { Backlog, Claim, Entry, Journal, Page, SetAsideEntry } from '../journal';
import type { Key } from '../store';
import type { PostgresClient } from './postgres-client';

/** Set for the length of a transaction that will work off its own entries before it commits. */
export const OWN_WRITER = 'typeorm_computed.writer';

/** An entry's `writer` is the transaction that will work it off, or one of these. */
const ANYONE = 0;
const SET_ASIDE = -1;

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

export interface JournalSql {
  readonly journal: string;
  /** True while the triggers that this process expects exist and fire. */
  readonly intact: string;
  readonly hasUserTriggers: boolean;
}

const CLAIMS: Record<Claim, (limit: number) => string> = {
  own: (limit) => `writer = txid_current_if_assigned() LIMIT ${limit}`,
  all: (limit) => `writer >= ${ANYONE} LIMIT ${limit} FOR UPDATE`,
  unclaimed: (limit) => `writer >= ${ANYONE} LIMIT ${limit} FOR UPDATE SKIP LOCKED`,
};

export class PostgresJournal implements Journal {
  constructor(
    private readonly client: PostgresClient,
    private readonly sql: JournalSql,
  ) {}

  get echoes(): boolean {
    return this.sql.hasUserTriggers;
  }

  async take(claim: Claim, limit: number): Promise<Page> {
    const { journal, intact: isIntact } = this.sql;
    const claimed = `ctid = ANY(ARRAY(SELECT ctid FROM ${journal} WHERE ${CLAIMS[claim](limit)}))`;
    const [[entries, intact, lowest, isolation]] = await this.client.prepared<
      [Entry[] | null, boolean, number[], string]
    >(
      `WITH taken AS (DELETE FROM ${journal} WHERE ${claimed} RETURNING topic, key, delta) ` +
        `SELECT (SELECT json_agg(ARRAY[topic, key, trunc(delta)::text]) FROM taken), ${isIntact}, ` +
        `ARRAY[${this.firstWriter(`= ${SET_ASIDE}`)}, ${this.firstWriter(`= ${ANYONE}`)}]::int[], ` +
        `current_setting('transaction_isolation')`,
    );
    return {
      entries: entries ?? [],
      intact,
      hasSetAside: lowest.includes(SET_ASIDE),
      hasBacklog: claim === 'own' && lowest.includes(ANYONE),
      isolated: !isolation.startsWith('read '),
    };
  }

  async hasStrayEntries(): Promise<boolean> {
    const sql = `SELECT ${this.firstWriter('= txid_current_if_assigned()')}`;
    return (await this.client.prepared(sql))[0][0] !== null;
  }

  async add(topic: string, keys: readonly Key[]): Promise<void> {
    const sql = `INSERT INTO ${this.sql.journal} (writer, topic, key) SELECT ${ANYONE}, $1, unnest($2::text[])`;
    await this.client.all(sql, topic, keys);
  }

  async disown(): Promise<void> {
    await this.client.all(
      `UPDATE ${this.sql.journal} SET writer = ${ANYONE} WHERE writer = txid_current()`,
    );
  }

  async setAside(entries: readonly SetAsideEntry[]): Promise<void> {
    await this.client.all(
      `INSERT INTO ${this.sql.journal} (writer, topic, key, error) SELECT ${SET_ASIDE}, * ` +
        `FROM unnest($1::text[], $2::text[], $3::text[])`,
      entries.map(({ topic }) => topic),
      entries.map(({ key }) => key),
      entries.map(({ error }) => error.replaceAll('\0', '')),
    );
  }

  async reclaim(topic: string, keys: readonly Key[]): Promise<Key[]> {
    const sql = `DELETE FROM ${this.sql.journal} WHERE writer = ${SET_ASIDE} AND topic = $1 AND key = ANY($2) RETURNING key`;
    return (await this.client.all<[Key]>(sql, topic, keys)).flat();
  }

  async listSetAside(): Promise<SetAsideEntry[]> {
    const rows = await this.client.all<string[]>(
      `SELECT DISTINCT ON (topic, key) topic, key, error FROM ${this.sql.journal} WHERE writer = ${SET_ASIDE}`,
    );
    return rows.map(([topic, key, error]) => ({ topic, key, error }));
  }

  async hasPending(): Promise<boolean> {
    return (await this.client.all(`SELECT ${this.firstWriter(`>= ${ANYONE}`)}`))[0][0] !== null;
  }

  async backlog(): Promise<Backlog> {
    const age = `coalesce(round(extract(epoch FROM clock_timestamp() - min(noted_at)) * 1000), 0)`;
    const sql = `SELECT count(*), ${age} FROM ${this.sql.journal} WHERE writer >= ${ANYONE}`;
    const [[pending, oldestMs]] = await this.client.all(sql);
    return { pending: Number(pending), oldestMs: Number(oldestMs) };
  }

  private firstWriter(test: string): string {
    return `(SELECT writer FROM ${this.sql.journal} WHERE writer ${test} LIMIT 1)`;
  }
}
