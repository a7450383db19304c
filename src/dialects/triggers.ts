import { memoize } from '../graph/collections';
import type { FieldRecord } from '../graph/field-records';
import { digestOf } from '../graph/fingerprint';
import { FORMAT, NAME_PREFIX } from './journal';

/** The triggers of one table. Their names begin with `name`. */
export interface TriggerSet {
  readonly name: string;
  /** The table's `Table.name`, or the journal's name for a set that guards the journal. */
  readonly table: string;
  /** The table's name in SQL, where a migration has to lock it. */
  readonly relation?: string;
  /** How many of its triggers fire. */
  readonly size: number;
  readonly create: readonly string[];
  readonly drop: readonly string[];
}

/** The fields are null for the definitions that a database had in format 1. */
export type Definitions = ReadonlyMap<string, readonly FieldRecord[] | null>;

export interface InstalledSchema {
  /** The names of the library's own tables, of any format. */
  readonly tables: readonly string[];
  readonly triggers: readonly TriggerSet[];
  /** All the definitions that this database has had, by their fingerprint. */
  readonly definitions: Definitions;
  /** A sentence on a column that isn't as its entity says, in a way that would make stored values wrong. */
  readonly flaw?: string;
  /** None of the entities' tables is here, as when only tenants' schemas have them. */
  readonly isElsewhere?: boolean;
}

/** Statements and those that undo them. Either list may be empty. */
export interface MigrationStep {
  readonly up: readonly string[];
  readonly down: readonly string[];
}

/** What is due for all rows once a migration has replaced some triggers. */
export interface Refill {
  /** The new triggers. Their tables may have been written while they had none. */
  readonly sets: readonly TriggerSet[];
  /** The topics of the fields whose definitions have changed. */
  readonly changed: readonly string[];
  /** The replaced triggers had seen every write, so only one during the migration can have been missed. */
  readonly wasUpToDate: boolean;
}

export interface SchemaSql {
  readonly triggers: readonly TriggerSet[];
  readonly createJournal: readonly string[];
  readonly createDefinitions: readonly string[];
  readonly format1: {
    /** The trigger sets that format 1 would have for these entities. */
    triggers(): readonly Pick<TriggerSet, 'name' | 'table' | 'size'>[];
    /** Converts a journal of format 1 to the current format, and keeps its entries. */
    readonly upgrade: MigrationStep;
    /** The name that format 1 uses in the journal for the table with this `Table.name`. */
    nameOf(table: string): string;
  };
  /** The name of one of the library's tables in SQL. */
  own(table: string): string;
  /** A text as an SQL literal, because a migration's statements have no parameters. */
  text(value: string): string;
  /** The statements with which a migration begins, if it replaces these triggers beside live writers. */
  lock(sets: readonly TriggerSet[]): string[];
  /** The statement with which it ends. */
  refill(refill: Refill, journal?: string): string;
  /** Whether one of TypeORM's schema statements drops this table's triggers as a side effect. */
  dropsTriggers(sql: string, table: string): boolean;
}

/**
 * Builds a name such as `typeorm_computed_v2_3f9a0c41be27_4x91ac` from the format, a fingerprint of
 * the definitions, the number of triggers and a digest of their SQL. Only the fingerprint has to
 * match for a process to write, so a release that fixes the SQL can still use the database. With a
 * suffix such as `_insert`, the name still fits PostgreSQL's limit of 63 bytes.
 */
export function triggerSetName(definitions: unknown, size: number, sql: readonly string[]): string {
  return `${NAME_PREFIX}v${FORMAT}_${digestOf(definitions)}_${size}x${digestOf(sql).slice(0, 4)}`;
}

export function setNameOf(trigger: string): string {
  return partsOf(trigger, formatOf(trigger) === 1 ? 4 : 5);
}

/** The start of a set's name, up to and including its fingerprint. */
export function fingerprintedPart({ name }: Pick<TriggerSet, 'name'>): string {
  return partsOf(name, 4);
}

export function isComplete({ name, size }: TriggerSet): boolean {
  return size === Number.parseInt(name.split('_')[4]);
}

/** One fingerprint for all the definitions. */
export function fingerprintOf(sets: readonly Pick<TriggerSet, 'name'>[]): string {
  return digestOf(sets.map(fingerprintedPart).sort());
}

/** The same text gives the same array, so that what is derived from a record can be kept. */
export const parseRecords = memoize(
  (fields: string) => JSON.parse(fields) as readonly FieldRecord[],
);

/** @param rows Those of the definitions table. */
export function parseDefinitions(rows: readonly [string, string | null][]): Definitions {
  return new Map(
    rows.map(([fingerprint, fields]) => [
      fingerprint,
      fields === null ? null : parseRecords(fields),
    ]),
  );
}

export function formatOf(name: string): number {
  return Number.parseInt(name.slice(`${NAME_PREFIX}v`.length));
}

function partsOf(name: string, count: number): string {
  return name.split('_').slice(0, count).join('_');
}
