/* eslint-disable @typescript-eslint/require-await -- the driver is synchronous, the interface isn't */
import { memoize } from '../../graph/collections';
import type { Table } from '../../graph/model';
import {
  type Backlog,
  type Claim,
  type Entry,
  JOURNAL,
  type Journal,
  type Page,
  type SetAsideEntry,
} from '../journal';
import { quoteText } from '../sql/syntax';
import type { Key, Patch } from '../store';
import type { SqliteConnection } from './sqlite-connection';

const PENDING = 0;
const SET_ASIDE = -1;
/**
 * A row in this state exists only while the engine writes. It turns off the `overwrite` triggers.
 */
const MUTED = 1;

/**
 * The journal has one row for each topic and key. Inserting 1,000 lines of one invoice therefore
 * leaves one entry for its total.
 */
export const CREATE_JOURNAL = `CREATE TABLE ${JOURNAL} (
  state integer NOT NULL DEFAULT ${PENDING},
  topic text NOT NULL,
  key text NOT NULL,
  delta integer,
  error text,
  noted_at real NOT NULL DEFAULT (julianday('now')),
  PRIMARY KEY (state, topic, key)
) WITHOUT ROWID`;

/** SQL for whether the engine is writing the row with this key. An empty topic mutes all rows. */
export function isMutedSql(journal: string, table: string, key: string): string {
  const has = (test: string): string =>
    `EXISTS (SELECT 1 FROM ${journal} WHERE state = ${MUTED} AND ${test})`;
  return `(${has(`topic = ''`)} OR ${has(`topic = ${quoteText(table)} AND key = ${key}`)})`;
}

/**
 * Adds entries, or adds their deltas to existing ones. A NULL delta means "compute afresh", and
 * stays NULL whatever is added to it.
 */
export function appendSql(journal: string, rows: string): string {
  return `INSERT INTO ${journal} (topic, key, delta) ${rows} ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta`;
}

/** The statements that every write needs, built once for each journal name. */
const hotSql = memoize((journal: string) => {
  // A sum that overflowed has turned into a double, and can't be trusted.
  const delta = `iif(typeof(delta) = 'integer', CAST(delta AS TEXT), NULL)`;
  return {
    // The limit is part of the text, because SQLite recompiles a statement when a bound limit
    // changes.
    read: memoize(
      (limit: number) =>
        `SELECT topic, key, ${delta} FROM ${journal} WHERE state = ${PENDING} ORDER BY topic, key LIMIT ${limit}`,
    ),
    deleteThrough: `DELETE FROM ${journal} WHERE state = ${PENDING} AND (topic, key) <= (?, ?)`,
    hasSetAside: `SELECT 1 FROM ${journal} WHERE state = ${SET_ASIDE} LIMIT 1`,
    mute: `INSERT INTO ${journal} (state, topic, key, noted_at) VALUES (${MUTED}, '', '', 0)`,
    muteRows: `INSERT INTO ${journal} (state, topic, key, noted_at) SELECT ${MUTED}, ?, value, 0 FROM json_each(?)`,
    unmute: `DELETE FROM ${journal} WHERE state = ${MUTED}`,
  };
});

interface Catalog {
  /** The name of the journal that the database has. */
  readonly journal: string;
  readonly echoes: boolean;
  readonly spoilsDeltas: boolean;
  refresh(): boolean;
}

/**
 * SQLite has one writer at a time, so all pending entries belong to whoever holds the write lock.
 */
export class SqliteJournal implements Journal {
  constructor(
    private readonly connection: SqliteConnection,
    private readonly catalog: Catalog,
  ) {}

  get echoes(): boolean {
    return this.catalog.echoes;
  }

  async take(claim: Claim, limit: number): Promise<Page> {
    const { connection, catalog } = this;
    // Before it writes, a transaction takes other programs' entries, which checks the triggers. It
    // has held the write lock since, so there is no need to check again when it takes its own.
    const intact = claim === 'own' || catalog.refresh();
    const sql = hotSql(catalog.journal);
    const entries = intact ? connection.all<Entry>(sql.read(limit)) : [];
    if (catalog.spoilsDeltas) for (const entry of entries) entry[2] = null;
    const last = entries.at(-1);
    if (last) connection.run(sql.deleteThrough, last[0], last[1]);
    const hasSetAside = last !== undefined && connection.all(sql.hasSetAside).length > 0;
    return { entries, intact, hasSetAside, hasBacklog: false, isolated: false };
  }

  async add(topic: string, keys: readonly Key[]): Promise<void> {
    const sql = appendSql(
      this.catalog.journal,
      'SELECT ?, value, NULL FROM json_each(?) WHERE true',
    );
    this.connection.run(sql, topic, JSON.stringify(keys));
  }

  /** There is nothing to do, because entries on SQLite don't name their writer. */
  async disown(): Promise<void> {}

  async setAside(entries: readonly SetAsideEntry[]): Promise<void> {
    const sql = `INSERT OR REPLACE INTO ${this.catalog.journal} (state, topic, key, error) VALUES (${SET_ASIDE}, ?, ?, ?)`;
    for (const { topic, key, error } of entries) this.connection.run(sql, topic, key, error);
  }

  async reclaim(topic: string, keys: readonly Key[]): Promise<Key[]> {
    const sql = `DELETE FROM ${this.catalog.journal} WHERE state = ${SET_ASIDE} AND topic = ? AND key IN (SELECT value FROM json_each(?)) RETURNING key`;
    return this.connection.all<[Key]>(sql, topic, JSON.stringify(keys)).flat();
  }

  async listSetAside(): Promise<SetAsideEntry[]> {
    const sql = `SELECT topic, key, error FROM ${this.catalog.journal} WHERE state = ${SET_ASIDE}`;
    return this.connection.all<string[]>(sql).map(([topic, key, error]) => ({ topic, key, error }));
  }

  hasPending(): boolean {
    return this.connection.all(hotSql(this.catalog.journal).read(1)).length > 0;
  }

  async backlog(): Promise<Backlog> {
    const age = `coalesce(round((julianday('now') - min(noted_at)) * 86400000), 0)`;
    const sql = `SELECT count(*), ${age} FROM ${this.catalog.journal} WHERE state = ${PENDING}`;
    const [[pending, oldestMs]] = this.connection.all<number[]>(sql);
    return { pending, oldestMs };
  }

  /**
   * Runs `write` with the `overwrite` triggers turned off. If the application has triggers, only
   * the given rows are muted, because those triggers may overwrite computed columns of other rows.
   */
  muted({ name }: Table, rows: readonly Patch[], write: () => void): void {
    const { mute, muteRows, unmute } = hotSql(this.catalog.journal);
    if (this.echoes)
      this.connection.run(muteRows, name, JSON.stringify(rows.map(({ key }) => key)));
    else this.connection.run(mute);
    try {
      write();
    } finally {
      if (this.connection.database.inTransaction) this.connection.run(unmute);
    }
  }
}
