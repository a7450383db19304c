import type { EntityMetadata } from 'typeorm';
import type { DbValue, Key } from '../dialects/store';
import type { Tenant } from '../dialects/tenants';
import { loadedValue, sameDbValue } from '../engine/db-values';
import type { Converters } from '../engine/context';
import type { Row } from '../engine/row';
import { entryOf } from '../graph/collections';
import type { Field, Property } from '../graph/model';

/** One stored field of one row. */
export interface FieldOfRow {
  /** The tenant's schema on PostgreSQL. Absent for the data source's own, unless `schemas` named it. */
  readonly schema?: string;
  /** The name of the entity class. */
  readonly entity: string;
  /** The primary key: its value, or an object for a composite key. */
  readonly id: unknown;
  readonly field: string;
}

/** A stored value that a transaction changed. `from` is `null` for a new row. */
export interface Change extends FieldOfRow {
  readonly from: unknown;
  readonly to: unknown;
}

export interface RecordedChange {
  readonly field: Field;
  readonly tenant: Tenant | undefined;
  readonly entity: EntityMetadata;
  readonly key: Key;
  readonly id: unknown;
  readonly from: DbValue;
  readonly to: DbValue;
  /** It follows from this transaction's own writes, so the field's rules apply. */
  readonly isOwn: boolean;
  /** Row-level security hides the row from the caller, who must not learn of it. */
  isHidden?: boolean;
}

/** The changes of one transaction that a rule or an `onRecompute` listener is interested in. */
export class ChangeLog {
  private readonly changes: RecordedChange[] = [];
  private validatedCount = 0;

  get length(): number {
    return this.changes.length;
  }

  add(change: RecordedChange): void {
    this.changes.push(change);
  }

  since(length: number): RecordedChange[] {
    return this.changes.slice(length);
  }

  /** Forgets the later changes, which the database has rolled back. */
  truncate(length: number): void {
    this.changes.length = length;
    this.validatedCount = Math.min(this.validatedCount, length);
  }

  takeUnvalidated(): RecordedChange[] {
    const unvalidated = this.since(this.validatedCount);
    this.validatedCount = this.length;
    return unvalidated;
  }

  net(converters: Converters): Change[] {
    return netChanges(this.changes, converters);
  }
}

/** A total that went from 10 to 30 and then to 20 is one change, in the place of its last computation. */
function netChanges(recorded: readonly RecordedChange[], converters: Converters): Change[] {
  const latest = new Map<Field, Map<string, RecordedChange>>();
  const net = new Set<RecordedChange>();
  for (const change of recorded) {
    const byRow = entryOf(latest, change.field, Map<string, RecordedChange>);
    const schema = change.tenant?.schema;
    const row = schema === undefined ? change.key : `${schema}\0${change.key}`;
    const earlier = byRow.get(row);
    const merged = earlier ? { ...change, from: earlier.from } : change;
    if (earlier) net.delete(earlier);
    byRow.set(row, merged);
    net.add(merged);
  }
  return [...net]
    .filter(({ field, from, to, isHidden }) => !isHidden && !sameDbValue(field.column, from, to))
    .map(({ field: { column, metadata }, tenant, entity, id, from, to }) => ({
      ...schemaOf(tenant),
      entity: entity.name,
      id,
      field: metadata.propertyPath,
      from: loadedValue(converters, column, from, metadata),
      to: loadedValue(converters, column, to, metadata),
    }));
}

export function fieldOfRow(
  { entity, metadata }: Property,
  row: Row,
  converters: Converters,
  tenant?: Tenant,
): FieldOfRow {
  const id = row.id(entity, converters);
  return {
    ...schemaOf(tenant),
    entity: row.entityIn(entity).name,
    id,
    field: metadata.propertyPath,
  };
}

export function schemaOf(tenant: Tenant | undefined): Pick<FieldOfRow, 'schema'> {
  return tenant?.schema === undefined ? {} : { schema: tenant.schema };
}
