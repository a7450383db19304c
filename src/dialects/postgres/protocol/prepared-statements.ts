import { NAME_PREFIX } from '../../journal';
import type { PostgresSignals } from '../postgres-signals';

// PostgreSQL keeps a prepared statement's plan until the next ANALYZE, so a plan that scans an empty
// table goes on scanning it as it grows. These limits say when to prepare a statement again.

/** The connection has inserted this many rows since the statement was prepared. */
const ROWS_PER_PLAN = 1000;
/** Its slow runs have lost this much time in all. This covers the rows that other connections insert. */
const FIRST_MS_PER_PLAN = 200;
/** A wait for a lock is slow too, and no new plan mends it. So that allowance doubles each time, up to this. */
const MOST_MS_PER_PLAN = 5000;

let namesGiven = 0;

export class PreparedStatement {
  readonly name = `${NAME_PREFIX}${++namesGiven}`;
  /** The connection's counts when the server last prepared it. */
  private since: Pick<PostgresSignals, 'deallocations' | 'insertedRows'> | undefined;
  private fastestMs = Infinity;
  private lostMs = 0;
  private allowedMs = FIRST_MS_PER_PLAN;

  constructor(private readonly signals: PostgresSignals) {}

  /** Whether the server has it, with a plan that is still worth using. */
  get isCurrent(): boolean {
    const { deallocations, insertedRows } = this.signals;
    return (
      this.since?.deallocations === deallocations &&
      insertedRows - this.since.insertedRows < ROWS_PER_PLAN
    );
  }

  notePrepared(): void {
    const { deallocations, insertedRows } = this.signals;
    this.since = { deallocations, insertedRows };
    this.lostMs = 0;
  }

  /** @param ms The time of the whole round trip in which it ran. */
  noteRun(ms: number): void {
    this.fastestMs = Math.min(this.fastestMs, ms);
    this.lostMs += Math.max(ms - 2 * this.fastestMs, 0);
    if (this.lostMs < this.allowedMs) return;
    this.allowedMs = Math.min(2 * this.allowedMs, MOST_MS_PER_PLAN);
    this.forget();
  }

  forget(): void {
    this.since = undefined;
  }
}

/** The statements that the library has prepared on one pooled connection. */
export class PreparedStatements {
  /** Something drops prepared statements unannounced, such as `DEALLOCATE ALL` inside a function. */
  hasLostOne = false;
  private readonly byText = new Map<string, PreparedStatement>();

  constructor(private readonly signals: PostgresSignals) {}

  /** Undefined if nothing may be prepared any more. */
  of(text: string): PreparedStatement | undefined {
    if (this.hasLostOne) return undefined;
    if (!this.byText.has(text)) this.byText.set(text, new PreparedStatement(this.signals));
    return this.byText.get(text);
  }
}
