import { digestOf } from '../graph/fingerprint';
import { FORMAT, NAME_PREFIX } from './journal';

/** The triggers of one table. Their names begin with `name`. */
export interface TriggerSet {
  readonly name: string;
  /** As `Table.name`, or the journal's name for a set that guards the journal. */
  readonly table: string;
  /** How many of its triggers fire. */
  readonly size: number;
  readonly create: readonly string[];
  readonly drop: readonly string[];
}

export interface InstalledSchema {
  /** The names of the library's own tables, of any format. */
  readonly tables: readonly string[];
  readonly triggers: readonly TriggerSet[];
  /** The fingerprints of all the definitions that this database has had. */
  readonly fingerprints: readonly string[];
  /** None of the entities' tables is here, as when only tenants' schemas have them. */
  readonly isElsewhere?: boolean;
}

/** Statements and those that undo them. Either list may be empty. */
export interface MigrationStep {
  readonly up: readonly string[];
  readonly down: readonly string[];
}

export interface SchemaSql {
  readonly triggers: readonly TriggerSet[];
  readonly createJournal: readonly string[];
  readonly createDefinitions: readonly string[];
  readonly format1: {
    /** The sets that release would have made for these entities. */
    triggers(): readonly Pick<TriggerSet, 'name' | 'table' | 'size'>[];
    /** Turns its journal into today's, with the entries in it. */
    readonly upgrade: MigrationStep;
    /** What it calls the table with this name. */
    nameOf(table: string): string;
  };
  /** The name of one of the library's tables in SQL. */
  own(table: string): string;
  /** Journals that everything which these tables hold or feed is due. */
  refill(tables: readonly string[], journal?: string): string;
  /** Whether one of TypeORM's schema statements takes this table's triggers with it. */
  dropsTriggers(sql: string, table: string): boolean;
}

/**
 * As in `typeorm_computed_v2_3f9a0c41be27_4x91ac`: the format, a fingerprint of the definitions, the
 * number of triggers and a digest of their SQL. A process needs only the fingerprint to match, so a
 * release that mends the SQL still writes to the database. With a role it fits PostgreSQL's 63 bytes.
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
export function fingerprintOf(sets: readonly TriggerSet[]): string {
  return digestOf(sets.map(fingerprintedPart).sort());
}

export function formatOf(name: string): number {
  return Number.parseInt(name.slice(`${NAME_PREFIX}v`.length));
}

function partsOf(name: string, count: number): string {
  return name.split('_').slice(0, count).join('_');
}
