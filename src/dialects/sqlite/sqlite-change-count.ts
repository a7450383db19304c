import type { Database, Statement } from 'better-sqlite3';
import { NAME_PREFIX } from '../journal';
import type { StatementLog } from '../statement-log';
import { withoutText } from './sqlite-statements';

const SCRATCH = `temp.${NAME_PREFIX}change_count`;

/**
 * Keeps SQL's `changes()` about the application's last write. After its `UPDATE line` of three rows,
 * we update one invoice, and the function would give 1.
 */
export class ChangeCount {
  private readonly read: Statement<[], number>;
  /** The application's count, once a statement of ours has replaced it. */
  private saved: number | undefined;

  constructor(
    private readonly database: Database,
    private readonly log: StatementLog,
  ) {
    this.read = database.prepare<[], number>('SELECT changes()').pluck().safeIntegers(false);
  }

  get current(): number {
    return this.read.get()!;
  }

  beforeOwnWrite(): void {
    this.saved ??= this.current;
  }

  afterApplicationWrite(): void {
    this.saved = undefined;
  }

  /** The count can only be set by changing that many rows, so that waits until a statement asks for it. */
  beforeApplicationStatement(sql: string): void {
    const { database, saved } = this;
    if (saved === undefined || !callsChanges(sql) || saved === this.current) return;
    const isQueryOnly = Number(database.pragma('query_only', { simple: true }));
    const script = `PRAGMA query_only = 0;
      CREATE TABLE ${SCRATCH} (one PRIMARY KEY) WITHOUT ROWID;
      WITH RECURSIVE series (n) AS (SELECT 1 UNION ALL SELECT 1 FROM series LIMIT ${saved})
        INSERT OR REPLACE INTO ${SCRATCH} SELECT n FROM series;
      DROP TABLE ${SCRATCH};
      PRAGMA query_only = ${isQueryOnly}`;
    this.log.run(script, [], () => database.exec(script));
  }
}

function callsChanges(sql: string): boolean {
  return /changes/i.test(sql) && withoutText(sql).includes('changes ( )');
}
