import type { QueryRunner, ReplicationMode } from 'typeorm';
import type { NeededIndex } from '../graph/indexes';
import type { Column, Field, Table } from '../graph/model';
import type { Journal, Leftovers } from './journal';
import type { Sequences } from './sequences';
import type { Statement } from './statement';
import type { StatementLog } from './statement-log';
import type { DbValue, Key, Store } from './store';
import type { Schemas, Tenants } from './tenants';
import type { InstalledSchema, SchemaSql } from './triggers';
import type { Sleeper, WorkListener } from './work-listener';

/** The ways in which databases differ that the pipeline and the engine must know of. */
export interface Capabilities {
  /** Several transactions can write at once, so the engine locks each row that it works on. */
  readonly locksRows: boolean;
  /**
   * A transaction can miss a row that another adds at the same moment. For example, one inserts a
   * month and another a sale in it. What it computed may then need a second look after its commit.
   */
  readonly missesConcurrentRows: boolean;
  /**
   * A journal entry names the transaction that made it. Where it doesn't, a writer must work off
   * other programs' entries before it writes, or it would take them for its own.
   */
  readonly entriesNameTheirWriter: boolean;
  /** A transaction can be chosen to lose a deadlock, or fail to serialise, and may then be run again. */
  readonly losesRaces: boolean;
  /** Each write of a row leaves a version that the transaction's later statements must pass over. */
  readonly keepsOwnVersions: boolean;
  /** `SAVEPOINT` outside a transaction begins one, and the `RELEASE` of that savepoint commits it. */
  readonly savepointBeginsTransaction: boolean;
  /** TypeORM changes a column by copying its table, and leaves the collations out of the copy. */
  readonly losesCollations: boolean;
}

/** A savepoint of the library's own. Either method ends it. */
export interface Savepoint {
  release(): Promise<void>;
  rollBack(): Promise<void>;
}

/** All that differs between databases. One instance serves one initialized data source. */
export interface Dialect {
  readonly capabilities: Capabilities;
  readonly codec: ValueCodec;
  readonly schema: SchemaSql;
  /** The indexes that serve the graph's probes. Those on join columns are the same on every database. */
  readonly indexes: readonly NeededIndex[];
  /** The transaction lost a deadlock, failed to serialise, gave way at a busy row, or was overtaken by a migration. */
  isLostRace(error: unknown): boolean;
  /** A wait ran into `Channel.limitLockWaits`. */
  isLockTimeout(error: unknown): boolean;
  /** The database refused a value: a constraint, a length or a range. */
  isRejectedValue(error: unknown): boolean;
  open(runner: QueryRunner): Channel;
  /** Absent where the database can't tell a watcher of new entries. */
  listen?(schemas: Schemas | undefined, sleeper: Sleeper): WorkListener;
}

/** What is known of a data source's connections before it is initialized. */
export interface Connections {
  /** A caller inside a transaction's callback can't get a second one, so it joins that transaction. */
  readonly hasOneConnection: boolean;
  /** No pool hands the connection out, so sessions must queue for it themselves. */
  readonly needsMutex: boolean;
  createRunner(mode: ReplicationMode): QueryRunner;
  /** Runs migrations so that no row is lost. The caller has the connection to itself. */
  migrate<T>(direction: 'up' | 'down', run: () => Promise<T>): Promise<T>;
  /** Has a second connection answer the runner's read with the committed rows, if one can. */
  readCommitted?<T>(
    runner: QueryRunner,
    sql: string,
    send: () => Promise<T>,
    otherwise: () => Promise<T>,
  ): Promise<T>;
}

/** Converts values to and from the form in which the store loads them. */
export interface ValueCodec {
  /** Converts a value that TypeORM would bind. */
  fromPersistent(column: Column, value: unknown): DbValue;
  /** Converts a whole number of the column's smallest units, such as cents. Throws if it doesn't fit. */
  fromUnits(column: Column, units: bigint): DbValue;
  /** Converts a value of another column, such as its `max`. Neither holds numbers. */
  fromOperand(column: Column, operand: Column, dbValue: DbValue): DbValue;
  /** A value of an operand, as `Syntax.list` gives it, as a boolean or as text. A time is in ISO form. */
  fromListed(operand: Column, text: string): string | boolean;
  /** The database respells this field's results, as PostgreSQL turns '90 minutes' into '01:30:00'. */
  isRewritten(field: Field): boolean;
  /** What the driver would hand to TypeORM's `find`, under the application's own options. */
  toDriver(column: Column, dbValue: DbValue): unknown;
  /** What the value should be, as in 'a number', if it is malformed. */
  expectedInstead(column: Column, dbValue: DbValue): string | undefined;
  /** Whether the database would tell a value apart from the same one as TypeORM writes it. Absent if it never would. */
  isMisspelled?(column: Column, dbValue: DbValue): boolean;
  /** Makes a key of the values that TypeORM would bind for a table's primary columns. */
  key(table: Table, values: readonly unknown[]): Key;
}

/**
 * - `write` works off its own journal entries.
 * - `write-only` leaves them to others, under eventual consistency.
 * - `catch-up` works off others' entries, and sees each commit as it happens.
 * - `snapshot` only reads, and sees one moment.
 */
export type TransactionMode = 'write' | 'write-only' | 'catch-up' | 'snapshot';

/** What the database says of a connection. It is `unknown` where the driver doesn't pass that on. */
export type TransactionState = 'none' | 'open' | 'failed' | 'lost' | 'unknown';

/**
 * What the pipeline will do right after a write, so that a channel can begin it in the same round trip.
 * - `recompute`: it will take the entries. That is a guess, and no harm is done if another statement comes first.
 * - `nothing`: the write is unrelated, and has no transaction. If it does make entries, the channel
 *   undoes it and throws `RelatedAfterAll`.
 */
export type Sequel = 'recompute' | 'nothing';

/** Nothing of the statement has been committed. It must be sent again, in a transaction. */
export class RelatedAfterAll extends Error {}

/** One session's access to its connection. The library's own statements go here, past the query runner. */
export interface Channel {
  readonly store: Store;
  readonly sequences: Sequences;
  readonly journal: Journal;
  readonly tenants: Tenants;
  readonly log: StatementLog;

  /** One statement for the whole text, or the parts of a script that must be run one by one. */
  statementsIn(sql: string, hasValues: boolean): Promise<Statement[]>;
  /** Calls `send`, which hands the statement to TypeORM. */
  sendApplicationStatement<T>(
    statement: Statement,
    send: () => Promise<T>,
    sequel?: Sequel,
  ): Promise<T>;
  /** The statement has failed, but the database keeps the rows that it wrote before it did. */
  keepsRowsAfter(error: unknown): boolean;
  /** What TypeORM makes of the driver's answer to a statement such as `COMMIT`. */
  emptyResult(): { readonly raw: unknown; readonly affected: unknown };

  /** Costs no round trip. */
  transactionState(): Promise<TransactionState>;
  /**
   * @param statement The application's own `BEGIN`, whose options are kept.
   * @param mayHold The first statement follows at once, so the `BEGIN` may wait for its round trip.
   */
  begin(mode: TransactionMode, statement?: string, mayHold?: boolean): Promise<void>;
  /** Prepares a transaction that is open already, as `begin` prepares a new one. */
  adoptTransaction(mode: TransactionMode): Promise<void>;
  /** Resolves to whether the transaction may have left entries behind, as when a deferred trigger fired at its end. */
  commit(statement: string, hasWritten: boolean): Promise<boolean>;
  rollback(statement?: string): Promise<void>;
  savepoint(): Promise<Savepoint>;
  /** Sends what `Store.update` has held, so that the application's next statement doesn't get its error. */
  sendHeldWrites?(): Promise<void>;
  /** Until the transaction ends, a longer wait for a row lock fails. */
  limitLockWaits(ms: number): Promise<void>;
  /** How long the transaction waited to begin, where that takes a lock. A second call gives 0. */
  takeWriteLockWaitMs?(): number;

  /** Whether a trigger has signalled that it made entries. The call clears the signal, and costs no round trip. */
  takeEntrySignal(): boolean;
  /** What the last commit of unrelated writes alone has found in the journal. A second call gives undefined. */
  takeLeftovers?(): Leftovers | undefined;
  /** Asks whether the transaction has made entries, where triggers can't say so themselves. */
  hasUnsignalledEntries(): Promise<boolean>;
  /** Asks whether the transaction has written anything at all. */
  hasWritten(): Promise<boolean>;
  /** Runs the application's triggers that wait for the commit. Resolves to whether any may have written. */
  fireDeferredTriggers(): Promise<boolean>;
  /**
   * Journals what no trigger sees: that a table has gained or lost a partition.
   *
   * @param mayCover This transaction changes the schema, so it may give triggers to new partitions.
   * @param ownsEntries It computes what follows. Otherwise that is left to a catch-up.
   */
  followPartitions(mayCover: boolean, ownsEntries?: boolean): Promise<void>;
  /** Lets a migration see every row, by lifting FORCE ROW LEVEL SECURITY from its role's tables during `work`. That locks them. */
  asOwner?<T>(work: () => Promise<T>): Promise<T>;
  /** A sentence for each way in which a value could be stale without an entry to show for it. */
  blindSpots(): Promise<string[]>;
  /** @param forChanges Look where new tables would be made, and not where existing ones are found. */
  installed(forChanges?: boolean): Promise<InstalledSchema>;
  /**
   * Whether to give up at once on a busy row inside a tree. Say that we hold the root account, and
   * another transaction holds a child account. It will soon wait for the root, and the database would
   * take a second to see that deadlock. Set only while the transaction can be run again.
   */
  yieldsInTrees: boolean;
}
