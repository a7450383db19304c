import { ComputedError, SchemaError } from '../errors';
import type { FieldRecord } from '../graph/field-records';
import type { Table } from '../graph/model';
import type { Backfill, Backfills } from './backfills';
import type { Notes } from './notes';
import type { Key, Values } from './store';

/** The version of the journal's layout and of the protocol that triggers follow. */
export const FORMAT = 2;
export const NAME_PREFIX = 'typeorm_computed_';
export const JOURNAL = `${NAME_PREFIX}v${FORMAT}_journal`;
export const ANY_JOURNAL = new RegExp(`${NAME_PREFIX}v\\d+_journal`);
/** The table that records each set of definitions that the database has had. */
export const DEFINITIONS = `${NAME_PREFIX}v${FORMAT}_definitions`;

/** `delta` is a whole number of units, or else terms, as text. Without it the value must be computed afresh. */
export type Entry = [topic: string, key: Key, delta: string | null];

export interface SetAsideEntry {
  readonly topic: string;
  readonly key: Key;
  readonly error: string;
}

/**
 * Whose entries to take:
 * - `own`: this transaction's.
 * - `all`: every entry that it can see. It waits for those that another transaction has claimed.
 * - `unclaimed`: like `all`, but it skips the claimed entries instead of waiting.
 */
export type Claim = 'own' | 'all' | 'unclaimed';

/** Rows that some entries lead to, which were loaded and locked for update as the entries were taken. */
export interface LockedRows {
  readonly rows: readonly (readonly [Table, Values[]])[];
  /** How long that round trip took. */
  readonly ms: number;
}

/** The work that a transaction has found in the journal, and that isn't its own. */
export interface Leftovers {
  /** There are entries for a later transaction. */
  readonly hasBacklog: boolean;
  readonly hasBackfills: boolean;
}

export interface Page {
  readonly entries: readonly Entry[];
  /** The triggers are those of this process's entities. If not, the caller must roll back or heed `successor`. */
  readonly intact: boolean;
  /** The definitions with which a migration has replaced ours. Given only with `own` entries. */
  readonly successor?: readonly FieldRecord[];
  readonly backfills: readonly Backfill[];
  readonly hasSetAside: boolean;
  /** Entries of other writers were left behind. */
  readonly hasBacklog: boolean;
  /** The transaction doesn't see what others commit, so its results must be checked afterwards. */
  readonly isolated: boolean;
  readonly locked?: LockedRows;
}

/** It counts each range of a backfill as an entry, and each value whose time has come. */
export interface Backlog {
  readonly pending: number;
  readonly oldestMs: number;
}

export function combinedBacklog(a: Backlog, b: Backlog): Backlog {
  return { pending: a.pending + b.pending, oldestMs: Math.max(a.oldestMs, b.oldestMs) };
}

/** The triggers have changed under a running process. */
export class TriggersChanged extends Error {}

/** A migration has overtaken a transaction. The next one will know the new triggers, so it is worth running again. */
export class OvertakenByMigration extends SchemaError {}

/** The role lacks a right on the journal. The message names the `GRANT`. */
export class JournalDenied extends ComputedError {}

/** The durable list of work that triggers append to. */
export interface Journal {
  /** The engine's own writes can set off the user's triggers, which may add entries. */
  readonly echoes: boolean;
  /**
   * The last page had a `successor`. The engine doesn't know all that reads its values then, so its
   * writes make entries like anyone's.
   */
  readonly isOutdated: boolean;
  /** Absent in format 1, which has no place for them. */
  readonly backfills?: Backfills;
  /** Absent in format 1 too. */
  readonly notes?: Notes;
  /** Whether `take` would find the triggers intact and no work of any kind. Absent where asking would cost a round trip. */
  isIdle?(claim: Claim): boolean;
  /** Removes and returns up to `limit` entries. Those of other writers can be chosen by their `topics`. */
  take(claim: Claim, limit: number, topics?: readonly string[]): Promise<Page>;
  /** Whether any writer's entry may be waiting under this topic. */
  mayHavePending(topic: string): Promise<boolean>;
  /** Adds entries for whoever catches up next. */
  add(topic: string, keys: readonly Key[]): Promise<void>;
  /** Has idle watchers look at the journal after the commit, where the database can tell them to. */
  wakeWatchers?(): Promise<void>;
  /** Leaves this transaction's entries to whoever catches up next. */
  disown(): Promise<void>;
  setAside(entries: readonly SetAsideEntry[]): Promise<void>;
  /** Removes the set-aside entries among `keys`, and returns their keys. */
  reclaim(topic: string, keys: readonly Key[]): Promise<Key[]>;
  listSetAside(limit?: number): Promise<SetAsideEntry[]>;
  backlog(): Promise<Backlog>;
}
