/* eslint-disable @typescript-eslint/require-await -- the driver is synchronous, the interface isn't */
import { memoize } from '../../graph/collections';
import type { FieldRecord } from '../../graph/field-records';
import type { Table } from '../../graph/model';
import {
  type Backlog,
  type Claim,
  type Entry,
  JOURNAL,
  type Journal,
  type Page,
  type SetAsideEntry,
  combinedBacklog,
} from '../journal';
import { quoteText } from '../sql/syntax';
import type { Key, Patch } from '../store';
import { SqliteBackfills } from './sqlite-backfills';
import type { SqliteConnection } from './sqlite-connection';
import { SqliteNotes } from './sqlite-notes';
import { OwnEntries } from './sqlite-own-entries';
import { IS_BACKFILL, STATES } from './sqlite-states';

const { pending: PENDING, setAside: SET_ASIDE, muted: MUTED } = STATES;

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

/** An entry's terms are dropped once their text is this long, so that a bulk write doesn't keep copying it. */
const LONGEST_TERMS = 2000;

/** The same for entries with terms, which follow one another. */
export function appendTermsSql(journal: string, rows: string): string {
  return `INSERT INTO ${journal} (topic, key, delta) ${rows} ON CONFLICT (state, topic, key) DO UPDATE SET delta = iif(length(delta) < ${LONGEST_TERMS}, delta || excluded.delta, NULL)`;
}

/** The statements that every write needs, built once for each journal name. */
const hotSql = memoize((journal: string) => {
  // A sum that overflowed has turned into a double, and can't be trusted.
  const delta = `iif(typeof(delta) = 'real', NULL, CAST(delta AS TEXT))`;
  return {
    // The limit is part of the text, because SQLite recompiles a statement when a bound limit
    // changes.
    read: memoize(
      (limit: number) =>
        `SELECT topic, key, ${delta} FROM ${journal} WHERE state = ${PENDING} ORDER BY topic, key LIMIT ${limit}`,
    ),
    deleteThrough: `DELETE FROM ${journal} WHERE state = ${PENDING} AND (topic, key) <= (?, ?)`,
    takeByTopic: `DELETE FROM ${journal} WHERE state = ${PENDING} AND (topic, key) IN (SELECT topic, key FROM ${journal}
      WHERE state = ${PENDING} AND topic IN (SELECT value FROM json_each(?)) LIMIT ?) RETURNING topic, key, NULL`,
    lowestState: `SELECT min(state) FROM ${journal}`,
    hasSetAside: `SELECT 1 FROM ${journal} WHERE state = ${SET_ASIDE} LIMIT 1`,
    mute: `INSERT INTO ${journal} (state, topic, key, noted_at) VALUES (${MUTED}, '', '', 0)`,
    muteRows: `INSERT INTO ${journal} (state, topic, key, noted_at) SELECT ${MUTED}, ?, value, 0 FROM json_each(?)`,
    unmute: `DELETE FROM ${journal} WHERE state = ${MUTED}`,
  };
});

const EMPTY_PAGE = {
  entries: [],
  backfills: [],
  hasSetAside: false,
  hasBacklog: false,
  isolated: false,
};

interface Catalog {
  /** The name of the journal that the database has. */
  readonly journal: string;
  readonly echoes: boolean;
  readonly spoilsDeltas: boolean;
  readonly successor: readonly FieldRecord[] | undefined;
  refresh(): boolean;
}

/**
 * SQLite has one writer at a time. Once that writer has taken the entries of others, or has told
 * `OwnEntries` to set them apart, the rest are its own.
 */
export class SqliteJournal implements Journal {
  readonly backfills: SqliteBackfills;
  readonly notes: SqliteNotes;
  private readonly own: OwnEntries;

  /** @param hasDueTimes Some getter has a `changesAt`. */
  constructor(
    private readonly connection: SqliteConnection,
    private readonly catalog: Catalog,
    private readonly hasDueTimes: boolean,
  ) {
    this.notes = new SqliteNotes(connection);
    this.backfills = new SqliteBackfills(connection);
    this.own = new OwnEntries(connection, catalog);
  }

  get echoes(): boolean {
    return this.catalog.echoes || this.isOutdated;
  }

  get isOutdated(): boolean {
    return this.catalog.successor !== undefined;
  }

  isIdle(claim: Claim): boolean {
    if (claim !== 'own' && !this.catalog.refresh()) return false;
    if (claim !== 'own' && this.hasDueTimes && this.notes.hasOverdue()) return false;
    return !this.isOutdated && this.lowestState() > PENDING && !this.own.areNoted;
  }

  async take(claim: Claim, limit: number, topics?: readonly string[]): Promise<Page> {
    const { connection, catalog, own } = this;
    // Before it writes, a transaction takes other programs' entries, which checks the triggers. It
    // has held the write lock since, so there is no need to check again when it takes its own.
    if (claim !== 'own' && !catalog.refresh()) {
      if (catalog.successor?.length) own.startNoting();
      return { ...EMPTY_PAGE, intact: false };
    }
    if (claim !== 'own' && this.hasDueTimes) this.notes.release(limit);
    const { successor } = catalog;
    const standing = { intact: !successor, successor };
    const sql = hotSql(catalog.journal);
    const lowestState = this.lowestState();
    if (lowestState > PENDING) {
      if (claim !== 'own') own.stopNoting();
      return { ...EMPTY_PAGE, ...standing };
    }

    const hasBacklog = claim === 'own' && own.areNoted;
    const entries = hasBacklog ? own.take(limit) : this.takeAny(limit, topics);
    if (claim !== 'own' && this.hasPending()) own.startNoting();
    else if (claim !== 'own') own.stopNoting();
    return {
      ...standing,
      entries,
      backfills: lowestState < SET_ASIDE ? this.backfills.summary() : [],
      hasSetAside: lowestState < PENDING && connection.all(sql.hasSetAside).length > 0,
      hasBacklog,
      isolated: false,
    };
  }

  async mayHavePending(topic: string): Promise<boolean> {
    const sql = `SELECT 1 FROM ${this.catalog.journal} WHERE state = ${PENDING} AND topic = ? LIMIT 1`;
    return this.connection.all(sql, topic).length > 0;
  }

  async add(topic: string, keys: readonly Key[]): Promise<void> {
    const sql = appendSql(
      this.catalog.journal,
      'SELECT ?, value, NULL FROM json_each(?) WHERE true',
    );
    this.connection.run(sql, topic, JSON.stringify(keys));
    this.own.disown();
  }

  async disown(): Promise<void> {
    this.own.disown();
  }

  async setAside(entries: readonly SetAsideEntry[]): Promise<void> {
    const sql = `INSERT OR REPLACE INTO ${this.catalog.journal} (state, topic, key, error) VALUES (${SET_ASIDE}, ?, ?, ?)`;
    for (const { topic, key, error } of entries) this.connection.run(sql, topic, key, error);
  }

  async reclaim(topic: string, keys: readonly Key[]): Promise<Key[]> {
    const sql = `DELETE FROM ${this.catalog.journal} WHERE state = ${SET_ASIDE} AND topic = ? AND key IN (SELECT value FROM json_each(?)) RETURNING key`;
    return this.connection.all<[Key]>(sql, topic, JSON.stringify(keys)).flat();
  }

  async listSetAside(limit = -1): Promise<SetAsideEntry[]> {
    const sql = `SELECT topic, key, error FROM ${this.catalog.journal} WHERE state = ${SET_ASIDE} LIMIT ${limit}`;
    return this.connection.all<string[]>(sql).map(([topic, key, error]) => ({ topic, key, error }));
  }

  hasWork(): boolean {
    const sql = `SELECT 1 FROM ${this.catalog.journal} WHERE ${IS_BACKFILL} LIMIT 1`;
    const hasOverdue = this.hasDueTimes && this.notes.hasOverdue();
    return hasOverdue || this.hasPending() || this.connection.all(sql).length > 0;
  }

  async backlog(): Promise<Backlog> {
    const age = `coalesce(round((julianday('now') - min(noted_at)) * 86400000), 0)`;
    const sql = `SELECT count(*) FILTER (WHERE state <> ${STATES.unfilled}), ${age} FROM ${this.catalog.journal} WHERE state = ${PENDING} OR ${IS_BACKFILL}`;
    const [[pending, oldestMs]] = this.connection.all<number[]>(sql);
    const backlog = { pending, oldestMs };
    return this.hasDueTimes ? combinedBacklog(backlog, this.notes.overdue()) : backlog;
  }

  /**
   * Runs `write` with the `overwrite` triggers turned off. If the application has triggers, only
   * the given rows are muted, because those triggers may overwrite computed columns of other rows.
   */
  muted({ name }: Table, rows: readonly Patch[], write: () => void): void {
    if (this.isOutdated) return write();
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

  private lowestState(): number {
    const sql = hotSql(this.catalog.journal).lowestState;
    return this.connection.all<[number | null]>(sql)[0][0] ?? Infinity;
  }

  private hasPending(): boolean {
    return this.connection.all(hotSql(this.catalog.journal).read(1)).length > 0;
  }

  private takeAny(limit: number, topics?: readonly string[]): Entry[] {
    const { connection, catalog } = this;
    const sql = hotSql(catalog.journal);
    if (topics) return connection.all<Entry>(sql.takeByTopic, JSON.stringify(topics), limit);
    const entries = connection.all<Entry>(sql.read(limit));
    if (catalog.spoilsDeltas) for (const entry of entries) entry[2] = null;
    const last = entries.at(-1);
    if (last) connection.run(sql.deleteThrough, last[0], last[1]);
    return entries;
  }
}
