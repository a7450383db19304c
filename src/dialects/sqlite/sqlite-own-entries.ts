import { type Entry, NAME_PREFIX } from '../journal';
import type { SqliteConnection } from './sqlite-connection';
import { STATES } from './sqlite-states';

const OWN = `${NAME_PREFIX}own_entries`;
const EVENTS = ['INSERT', 'UPDATE'];

/**
 * An entry doesn't name its writer, so a transaction usually empties the journal before it writes.
 * Where it must leave entries there, temporary triggers note which ones this connection adds or changes.
 */
export class OwnEntries {
  private wasEverOn = false;

  constructor(
    private readonly connection: SqliteConnection,
    private readonly catalog: { readonly journal: string },
  ) {}

  /** The database is asked, because a rollback takes back the creation of a trigger, or its removal. */
  get areNoted(): boolean {
    const sql = `SELECT 1 FROM sqlite_temp_master WHERE name = ?`;
    return this.wasEverOn && this.connection.all(sql, this.triggerOn(EVENTS[0])).length > 0;
  }

  /** From now on, the entries that are in the journal count as other writers'. */
  startNoting(): void {
    const { connection } = this;
    if (this.areNoted) return this.disown();
    this.wasEverOn = true;
    connection.exec(
      `CREATE TEMP TABLE IF NOT EXISTS ${OWN} (topic text, key text, PRIMARY KEY (topic, key)) WITHOUT ROWID`,
    );
    for (const event of EVENTS) {
      connection.exec(
        `CREATE TEMP TRIGGER ${this.triggerOn(event)} AFTER ${event} ON main.${this.catalog.journal} WHEN NEW.state = ${STATES.pending} ` +
          `BEGIN INSERT INTO ${OWN} VALUES (NEW.topic, NEW.key) ON CONFLICT DO NOTHING; END`,
      );
    }
    this.disown();
  }

  stopNoting(): void {
    if (!this.areNoted) return;
    for (const event of EVENTS) this.connection.exec(`DROP TRIGGER temp.${this.triggerOn(event)}`);
  }

  /** Another writer's delta may have been folded into ours, so the entries come without one. */
  take(limit: number): Entry[] {
    const first = `SELECT topic, key FROM ${OWN} ORDER BY topic, key LIMIT ${limit}`;
    this.connection.run(
      `DELETE FROM ${this.catalog.journal} WHERE state = ${STATES.pending} AND (topic, key) IN (${first})`,
    );
    return this.connection.all<Entry>(
      `DELETE FROM ${OWN} WHERE (topic, key) IN (${first}) RETURNING topic, key, NULL`,
    );
  }

  disown(): void {
    if (this.areNoted) this.connection.run(`DELETE FROM ${OWN}`);
  }

  /** When another process upgrades the format, it renames the journal, and the triggers on the old name stop firing. */
  private triggerOn(event: string): string {
    return `${OWN}_${event}_${this.catalog.journal}`;
  }
}
