import type { Database, Statement } from 'better-sqlite3';
import { type DataSource, QueryFailedError } from 'typeorm';
import { memoize } from '../../graph/collections';
import { StatementLog } from '../statement-log';
import type { DbValue, Key, Patch, Values } from '../store';
import { FloatSum } from './float-sum';
import { ChangeCount } from './sqlite-change-count';
import { narrowed } from './sqlite-codec';
import { LockWait } from './sqlite-lock-wait';
import { COLLECT, FLOAT_SUM, LIST, OUT_OF_RANGE, PATCHED, RESPELLED, UNHEX } from './sqlite-syntax';

/** The one better-sqlite3 connection of a data source, with each statement prepared once. */
export class SqliteConnection {
  readonly log: StatementLog;
  readonly changeCount: ChangeCount;
  private lockWait: LockWait | undefined;
  private writeLockWaitMs = 0;
  /** What the `PATCHED` function answers from. */
  private unwritten: Map<Key, Patch> | undefined;

  /** The rows that the `COLLECT` function has been given. */
  private collected: Values[] = [];

  private readonly prepare = memoize((sql: string): Statement => {
    const statement = this.database.prepare(sql).safeIntegers(true);
    return statement.reader ? statement.raw() : statement;
  });

  constructor(
    readonly database: Database,
    dataSource: DataSource,
    respell: (column: number, dbValue: DbValue) => DbValue,
  ) {
    this.log = new StatementLog(dataSource);
    this.changeCount = new ChangeCount(database, this.log);
    database.aggregate(FLOAT_SUM, {
      safeIntegers: true,
      start: () => new FloatSum(),
      step: (sum: FloatSum, value: unknown) => sum.add(narrowed(value)),
      result: (sum: FloatSum) => sum.total(),
    });
    database.aggregate(LIST, {
      safeIntegers: true,
      start: (): string[] => [],
      step: (items: string[], item: unknown) => void items.push(String(item)),
      result: (items: string[]) => JSON.stringify(items),
    });
    database.function(OUT_OF_RANGE, () => {
      throw Object.assign(new RangeError('a total is out of range'), { code: 'SQLITE_TOOBIG' });
    });
    database.function(RESPELLED, { safeIntegers: true }, (column: bigint, dbValue: DbValue) =>
      respell(Number(column), narrowed(dbValue)),
    );
    database.function(UNHEX, { deterministic: true }, (hex: string | null) =>
      hex === null ? null : Buffer.from(hex, 'hex'),
    );
    database.function(
      PATCHED,
      { safeIntegers: true },
      (key: Key, slot: bigint, stored: DbValue) => {
        const patch = this.unwritten?.get(key);
        return patch ? patch.values[Number(slot)] : stored;
      },
    );
    database.function(
      COLLECT,
      { safeIntegers: true, varargs: true, directOnly: true },
      (...row: Values) => this.collected.push(narrow(row)) - 1,
    );
  }

  /** The driver would round an integer that a double can't hold, so those come as `bigint`s. */
  all<Row = Values>(sql: string, ...parameters: unknown[]): Row[] {
    const rows = this.attempt(
      sql,
      parameters,
      () => this.ready(sql).all(...parameters) as Values[],
    );
    for (const row of rows) narrow(row);
    return rows as Row[];
  }

  /**
   * Like `all`, for a statement that selects only `COLLECT(a, b, …)`. The driver passes values to a
   * function much faster than it builds a row of them. The function returns the row's place in
   * `collected`, because SQLite may call it before it sorts the rows.
   */
  collect(sql: string, ...parameters: unknown[]): Values[] {
    try {
      const run = (): unknown[] =>
        this.ready(sql)
          .pluck()
          .all(...parameters);
      const places = this.attempt(sql, parameters, run) as number[];
      return places.map((place) => this.collected[place]);
    } finally {
      this.collected = [];
    }
  }

  lastInsertRowId(): bigint {
    return (this.prepare('SELECT last_insert_rowid()').get() as [bigint])[0];
  }

  run(sql: string, ...parameters: unknown[]): void {
    this.attempt(sql, parameters, () => this.ready(sql).run(...parameters));
  }

  /** Runs statements that read these patches through the `PATCHED` function. */
  patching<T>(patches: readonly Patch[], run: () => T): T {
    this.unwritten = new Map(patches.map((patch) => [patch.key, patch]));
    try {
      return run();
    } finally {
      this.unwritten = undefined;
    }
  }

  /** For statements that aren't worth keeping, and pragmas that act as they are prepared. */
  exec(sql: string): void {
    this.attempt(sql, [], () => this.database.exec(sql));
  }

  /** Calls `poll`, which repeats the `begin` statement until it gets the write lock or gives up. */
  async waitForWriteLock<T>(begin: string, poll: () => Promise<T>): Promise<T> {
    const wait = (this.lockWait = new LockWait(this.log, begin));
    let result: T;
    try {
      result = await poll();
    } catch (error) {
      wait.failed(error);
      throw error;
    } finally {
      this.lockWait = undefined;
    }
    this.writeLockWaitMs = wait.waitedMs;
    wait.succeeded();
    return result;
  }

  /** How long the last of those waits took. A second call gives 0. */
  takeWriteLockWaitMs(): number {
    const ms = this.writeLockWaitMs;
    this.writeLockWaitMs = 0;
    return ms;
  }

  private ready(sql: string): Statement {
    const statement = this.prepare(sql);
    if (!statement.readonly) this.changeCount.beforeOwnWrite();
    return statement;
  }

  private attempt<T>(sql: string, parameters: readonly unknown[], run: () => T): T {
    try {
      return this.lockWait ? this.lockWait.run(sql, run) : this.log.run(sql, parameters, run);
    } catch (error) {
      throw new QueryFailedError(sql, undefined, error as Error);
    }
  }
}

function narrow(row: Values): Values {
  for (let i = 0; i < row.length; i++) row[i] = narrowed(row[i]);
  return row;
}
