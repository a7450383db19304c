/* eslint-disable @typescript-eslint/require-await -- the driver is synchronous, the interface isn't */
import { type Field, readsClock, topicsOf } from '../../graph/model';
import { type Backlog, JOURNAL } from '../journal';
import type { Notes } from '../notes';
import type { Key } from '../store';
import type { MigrationStep } from '../triggers';
import type { SqliteConnection } from './sqlite-connection';
import { IS_NOTE, STATES } from './sqlite-states';

const DUE_INDEX = `${JOURNAL}_due`;

export const NOTES_SCHEMA: MigrationStep = {
  up: [`CREATE INDEX ${DUE_INDEX} ON ${JOURNAL} (delta) WHERE state = ${STATES.due}`],
  down: [`DELETE FROM ${JOURNAL} WHERE ${IS_NOTE}`, `DROP INDEX ${DUE_INDEX}`],
};

const AT_KEYS = `FROM ${JOURNAL} WHERE state = ? AND topic = ? AND key IN (SELECT value FROM json_each(?))`;
const OVERDUE = `FROM ${JOURNAL} INDEXED BY ${DUE_INDEX} WHERE state = ${STATES.due} AND delta <= ?`;

export class SqliteNotes implements Notes {
  constructor(private readonly connection: SqliteConnection) {}

  async recall(field: Field, keys: readonly Key[]): Promise<Map<Key, string>> {
    const sql = `SELECT key, CAST(delta AS TEXT) ${AT_KEYS}`;
    return new Map(
      this.connection.all<[Key, string]>(sql, ...placeOf(field), JSON.stringify(keys)),
    );
  }

  async replace(field: Field, notes: ReadonlyMap<Key, string | null>): Promise<void> {
    const { connection } = this;
    const place = placeOf(field);
    const removed = [...notes.keys()].filter((key) => notes.get(key) === null);
    if (removed.length > 0) connection.run(`DELETE ${AT_KEYS}`, ...place, JSON.stringify(removed));
    const sql = `INSERT INTO ${JOURNAL} (state, topic, key, delta, noted_at) VALUES (?, ?, ?, ?, 0)
      ON CONFLICT (state, topic, key) DO UPDATE SET delta = excluded.delta WHERE delta <> excluded.delta`;
    for (const [key, note] of notes) if (note !== null) connection.run(sql, ...place, key, note);
  }

  async keepOnly(fields: readonly Field[]): Promise<void> {
    this.connection.run(
      `DELETE FROM ${JOURNAL} WHERE ${IS_NOTE} AND topic NOT IN (SELECT value FROM json_each(?))`,
      JSON.stringify(topicsOf(fields)),
    );
  }

  hasOverdue(now = Date.now()): boolean {
    return this.connection.all(`SELECT 1 ${OVERDUE} LIMIT 1`, now).length > 0;
  }

  overdue(): Backlog {
    const now = Date.now();
    const sql = `SELECT count(*), min(delta) ${OVERDUE}`;
    const [[pending, oldest]] = this.connection.all<[number, number | null]>(sql, now);
    return { pending, oldestMs: now - (oldest ?? now) };
  }

  /** Turns up to `limit` notes whose time has come into entries. One that is there already loses its delta. */
  release(limit: number): void {
    const now = Date.now();
    if (!this.hasOverdue(now)) return;
    this.connection.run(
      `UPDATE OR REPLACE ${JOURNAL} SET state = ${STATES.pending}, delta = NULL, noted_at = julianday('now')
      WHERE state = ${STATES.due} AND (topic, key) IN (SELECT topic, key ${OVERDUE} ORDER BY delta LIMIT ?)`,
      now,
      limit,
    );
  }
}

function placeOf(field: Field): [state: number, topic: string] {
  return [readsClock(field) ? STATES.due : STATES.totals, field.root.topic];
}
