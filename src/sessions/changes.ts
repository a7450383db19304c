import type { Driver, EntityMetadata } from 'typeorm';
import type { Cell, Key } from '../dialects/store';
import { sameCell } from '../engine/cell-values';
import type { Row } from '../engine/row';
import { entryOf } from '../graph/collections';
import type { Field } from '../graph/model';
import { hydrate } from '../typeorm/hydrate';

/** One stored field of one row. */
export interface FieldOfRow {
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
  readonly entity: EntityMetadata;
  readonly key: Key;
  readonly id: unknown;
  readonly from: Cell;
  readonly to: Cell;
  /** It follows from this transaction's own writes, so the field's rules apply. */
  readonly own: boolean;
}

export function recordChange(
  field: Field,
  row: Row,
  from: Cell,
  to: Cell,
  own: boolean,
  driver: Driver,
): RecordedChange {
  return { field, entity: row.entity, key: row.key, id: row.id(driver), from, to, own };
}

/** What the changes come to, in the order in which each value was last computed. */
export function netChanges(recorded: readonly RecordedChange[], driver: Driver): Change[] {
  const latest = new Map<Field, Map<Key, RecordedChange>>();
  const net = new Set<RecordedChange>();
  for (const change of recorded) {
    const byKey = entryOf(latest, change.field, Map<Key, RecordedChange>);
    const earlier = byKey.get(change.key);
    const merged = earlier ? { ...change, from: earlier.from } : change;
    if (earlier) net.delete(earlier);
    byKey.set(change.key, merged);
    net.add(merged);
  }
  return [...net]
    .filter(({ field, from, to }) => !sameCell(field.column, from, to))
    .map(({ field: { metadata }, entity, id, from, to }) => ({
      entity: entity.name,
      id,
      field: metadata.propertyPath,
      from: hydrate(driver, from, metadata),
      to: hydrate(driver, to, metadata),
    }));
}

export function fieldOfRow(field: Field, row: Row, driver: Driver): FieldOfRow {
  return { entity: row.entity.name, id: row.id(driver), field: field.metadata.propertyPath };
}
