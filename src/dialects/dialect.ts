import type { QueryRunner, ReplicationMode } from 'typeorm';
import type { Column, Table } from '../graph/table';
import type { Journal } from './journal';
import type { Statement } from './statement';
import type { Cell, Key, Store } from './store';
import type { InstalledSchema, SchemaSql } from './triggers';

/** All that differs between databases. One instance serves one initialized data source. */
export interface Dialect {
  /** Several transactions can write at once, so the engine must lock the rows it works on. */
  readonly concurrentWriters: boolean;
  readonly cells: CellCodec;
  readonly schema: SchemaSql;
  classify(sql: string): Statement;
  /** The transaction lost a race (a deadlock, a busy row, a failed serialisation) and may be rerun. */
  isConflict(error: unknown): boolean;
  /** A wait ran into `Channel.limitLockWaits`. */
  isLockTimeout(error: unknown): boolean;
  /** The database refused a value: a constraint, a length or a range. */
  isRejectedValue(error: unknown): boolean;
  open(runner: QueryRunner): Channel;
}

/** What is known of a data source's connections before it is initialized. */
export interface Connections {
  /** There is one connection, so a caller inside a transaction can only join that transaction. */
  readonly single: boolean;
  /** No pool hands it out, so callers must take turns. */
  readonly unpooled: boolean;
  createRunner(mode: ReplicationMode): QueryRunner;
  /** Runs migrations so that no row is lost. The caller has the connection to itself. */
  migrate<T>(direction: 'up' | 'down', run: () => Promise<T>): Promise<T>;
}

/** Converts values to the form in which the store loads them. */
export interface CellCodec {
  /** From a value that TypeORM would bind. */
  fromPersistent(column: Column, value: unknown): Cell;
  /** From a whole number of the column's smallest units. Throws if it doesn't fit. */
  fromUnits(column: Column, units: bigint): Cell;
  /** From the persistent values of a table's primary columns. */
  key(table: Table, values: readonly unknown[]): Key;
}

/**
 * `write` works off its own journal entries, and `write-only` leaves them to others. `catch-up`
 * sees each commit as it happens. `snapshot` only reads, and sees one moment.
 */
export type TransactionMode = 'write' | 'write-only' | 'catch-up' | 'snapshot';

/** One caller's line to the database, which bypasses the caller's own query runner. */
export interface Channel {
  readonly store: Store;
  readonly journal: Journal;
  /** @param statement The caller's own `BEGIN`, whose options are kept. */
  begin(mode: TransactionMode, statement?: string): Promise<void>;
  rollback(): Promise<void>;
  run(sql: string): Promise<void>;
  /** Whether the transaction can go on after a statement has failed. */
  survivedError(): boolean;
  installed(): Promise<InstalledSchema>;
  /** Until the transaction ends, a longer wait for a row lock fails. */
  limitLockWaits(ms: number): Promise<void>;
  /**
   * Give up at once on a busy row inside a tree. Its holder is all but surely waiting for the root
   * that we hold, and the database would take a second to see the deadlock.
   */
  yieldsInTrees: boolean;
}
