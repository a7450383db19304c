import type { LockedRows } from '../dialects/journal';
import type { DbValue, Key, Lock, Store, Values } from '../dialects/store';
import { entryOf } from '../graph/collections';
import {
  type Column,
  type Field,
  type Link,
  type Source,
  type Table,
  sourcesUnder,
} from '../graph/model';
import { batchesOf } from './batches';
import { Row } from './row';

const STRENGTH: Record<Lock, number> = { none: 0, share: 1, update: 2 };

interface Lookup {
  readonly rows: Row[];
  readonly lock: Lock;
  readonly epoch: number;
}

export interface WorkspaceOptions {
  /** Other transactions can write at the same time, so take the locks that callers ask for. */
  readonly locking: boolean;
  /** Keep changes in memory, and never write them. */
  readonly dry?: boolean;
  /** Writes may wait for the next round trip, such as that of the COMMIT. Any error then fails the whole transaction or write. */
  readonly holdsWrites?: boolean;
}

export type MissingListener = (link: Link, key: Key) => void;

/** What a workspace has asked of its store. */
export interface Usage {
  rowsRead: number;
  rowsWritten: number;
  lockingReadsMs: number;
  /** The part of that which came before the pass began. */
  aheadMs: number;
}

/** The rows that a pass has seen: each is loaded once, and written once for all its fields. */
export class Workspace {
  /** False once rows have been dropped to save memory. */
  complete = true;
  /** Set by whoever wants it counted. */
  usage: Usage | undefined;
  private rows = new Map<Table, Map<Key, Row>>();
  private lookups = new Map<Link, Map<Key, Lookup>>();
  private unwritten = new Map<Table, Row[]>();
  private loadedSinceTrim = 0;
  private readonly missingListeners: MissingListener[] = [];
  /**
   * Counts the queries that took locks. Each may have waited for another transaction to commit, so
   * a row that was read without a lock in an earlier epoch may be stale.
   */
  private epoch = 0;

  constructor(
    private readonly store: Store,
    readonly options: WorkspaceOptions,
  ) {}

  static forReading(store: Store): Workspace {
    return new Workspace(store, { locking: false, dry: true });
  }

  /** Makes the rows at these keys available to `at`. */
  async load(link: Link, keys: readonly Key[], wanted: Lock): Promise<void> {
    const lock = this.options.locking ? wanted : 'none';
    const missing = keys.filter((key) => !this.holds(link, key, lock));
    if (missing.length === 0) return;

    const found = await this.find(link, missing, lock);
    if (lock !== 'none') this.epoch++;
    const rows = this.adopt(link.table, found, lock);
    if (link !== link.table.key) {
      const lookups = entryOf(this.lookups, link, Map<Key, Lookup>);
      for (const key of missing) lookups.set(key, { rows: [], lock, epoch: this.epoch });
      for (const row of rows) lookups.get(row.link(link)!)?.rows.push(row);
    }
    for (const listener of this.missingListeners)
      for (const key of missing) if (this.at(link, key).length === 0) listener(link, key);
  }

  /** Has `listener` called with each key for which `load` finds no row. */
  onMissing(listener: MissingListener): void {
    this.missingListeners.push(listener);
  }

  /**
   * Call this after setting a column that a join or a filter reads. It writes the rows and loads them
   * again, because only the database can turn the new values into link keys and answers.
   */
  async relink(table: Table, column: Column, rows: readonly Row[]): Promise<void> {
    await this.write();
    for (const batch of batchesOf(rows, this.store.batchSize)) {
      this.adopt(
        table,
        await this.store.find(
          table.key,
          batch.map(({ key }) => key),
          'none',
        ),
      );
    }
    for (const link of this.lookups.keys())
      if (link.columns.includes(column)) this.lookups.delete(link);
  }

  at(link: Link, key: Key | null): readonly Row[] {
    if (key === null) return [];
    if (link !== link.table.key) return this.lookups.get(link)?.get(key)?.rows ?? [];
    const row = this.row(link.table, key);
    return row ? [row] : [];
  }

  row(table: Table, key: Key): Row | undefined {
    return this.rows.get(table)?.get(key);
  }

  adopt(table: Table, found: readonly Values[], lock: Lock = 'none'): Row[] {
    const rows = entryOf(this.rows, table, Map<Key, Row>);
    this.loadedSinceTrim += found.length;
    if (this.usage) this.usage.rowsRead += found.length;
    return found.map((values) => {
      const loaded = new Row(table, values, lock, this.epoch);
      const known = rows.get(loaded.key);
      if (!known) {
        rows.set(loaded.key, loaded);
        return loaded;
      }
      if (known.changed.length === 0) known.values = values;
      if (STRENGTH[lock] > STRENGTH[known.lock]) known.lock = lock;
      known.epoch = this.epoch;
      return known;
    });
  }

  adoptLocked({ rows, ms }: LockedRows): void {
    for (const [table, found] of rows) this.adopt(table, found, 'update');
    if (!this.usage) return;
    this.usage.aheadMs = ms;
    this.usage.lockingReadsMs += ms;
  }

  set(row: Row, column: Column, value: DbValue): void {
    if (row.changed.length === 0) entryOf(this.unwritten, row.table, Array<Row>).push(row);
    if (!row.changed.includes(column)) row.changed = [...row.changed, column];
    row.values[column.slot] = value;
  }

  /** Whether a column that the source reads has a change which SQL wouldn't see yet. */
  hasUnwritten(source: Source): boolean {
    const isRead = ({ readers }: Column): boolean => readers.includes(source);
    return this.unwritten.get(source.table)?.some(({ changed }) => changed.some(isRead)) ?? false;
  }

  /** Makes sure that SQL sees all that the field reads. */
  async writeInputsOf({ root }: Field): Promise<void> {
    if (sourcesUnder(root).some((source) => this.hasUnwritten(source))) await this.write();
  }

  async write(): Promise<void> {
    if (this.options.dry) return;
    for (const [table, rows] of this.unwritten) {
      for (const batch of batchesOf(rows, this.store.batchSize)) {
        await this.store.update(table, batch, this.options.holdsWrites);
        if (this.usage) this.usage.rowsWritten += batch.length;
      }
      for (const row of rows) row.changed = [];
    }
    this.unwritten = new Map();
  }

  get isFull(): boolean {
    return this.loadedSinceTrim >= this.store.batchSize;
  }

  /**
   * Writes the rows and drops them from memory. Callers must not use a `Row` that they got earlier.
   */
  async trim(): Promise<void> {
    await this.write();
    this.complete = false;
    this.loadedSinceTrim = 0;
    // Don't use clear(): V8 links a cleared map's old table to its new one, which keeps later rows
    // alive too.
    this.lookups = new Map();
    if (!this.options.dry) this.rows = new Map();
    for (const rows of this.rows.values()) {
      for (const row of rows.values()) if (row.changed.length === 0) rows.delete(row.key);
    }
  }

  private find(link: Link, keys: readonly Key[], lock: Lock): Promise<Values[]> {
    const { store, usage } = this;
    if (!usage || lock === 'none') return store.find(link, keys, lock);
    const startedAt = performance.now();
    return store
      .find(link, keys, lock)
      .finally(() => (usage.lockingReadsMs += performance.now() - startedAt));
  }

  private holds(link: Link, key: Key, lock: Lock): boolean {
    const single = link === link.table.key;
    const known = single ? this.row(link.table, key) : this.lookups.get(link)?.get(key);
    if (!known || STRENGTH[known.lock] < STRENGTH[lock]) return false;
    // A lock keeps one row from changing. It doesn't keep new rows from joining a lookup's result.
    return known.epoch === this.epoch || (single && known.lock !== 'none');
  }
}
