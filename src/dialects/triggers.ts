import { createHash } from 'node:crypto';
import { columnsIn } from '../graph/condition';
import { type Field, sourcesUnder } from '../graph/model';
import type { Column, Table } from '../graph/table';
import { typeNameOf } from '../graph/value-type';
import { watchesOn } from '../graph/watches';
import { FORMAT, NAME_PREFIX } from './journal';

/** The triggers of one table. Their names begin with `name`, which is a digest of their meaning. */
export interface TriggerSet {
  readonly name: string;
  /** As `Table.name`. */
  readonly table: string;
  /** How many of its triggers fire. */
  readonly size: number;
  readonly create: readonly string[];
  readonly drop: readonly string[];
}

export interface InstalledSchema {
  /** The names of the journal tables, of any format. */
  readonly journals: readonly string[];
  readonly triggers: readonly TriggerSet[];
}

export interface SchemaSql {
  readonly triggers: readonly TriggerSet[];
  readonly createJournal: readonly string[];
  readonly dropJournal: string;
  /** Journals that everything which these tables hold or feed is due. */
  refill(tables: readonly string[]): string;
  /** Whether one of TypeORM's schema statements takes this table's triggers with it. */
  dropsTriggers(sql: string, table: string): boolean;
}

/**
 * Names a table's triggers after their SQL and after the definitions that they serve, so that any
 * change to either shows as a missing trigger. Short enough for PostgreSQL's 63 bytes.
 */
export function triggerSetName(table: Table, sql: readonly string[]): string {
  const watched = watchesOn(table).updated.flatMap(({ columns }) => columns.map(describeColumn));
  const meaning = JSON.stringify([sql, watched, table.fields.map(describeField)]);
  const digest = createHash('sha256').update(meaning).digest('hex').slice(0, 12);
  return `${NAME_PREFIX}v${FORMAT}_${digest}`;
}

export function setNameOf(trigger: string): string {
  return trigger.split('_').slice(0, 4).join('_');
}

export function formatOf(name: string): number {
  return Number.parseInt(name.slice(`${NAME_PREFIX}v`.length));
}

function describeField(field: Field): unknown {
  const sources = sourcesUnder(field.root).map(({ topic, reads, condition }) => [
    topic,
    reads.map(({ column }) => column.name),
    columnsIn(condition).map(({ name }) => name),
  ]);
  return [field.kind === 'getter' ? field.version : field.aggregate, sources];
}

function describeColumn({ name, metadata }: Column): unknown {
  const { length, precision, scale, isArray } = metadata;
  return [name, typeNameOf(metadata), length, precision, scale, isArray];
}
