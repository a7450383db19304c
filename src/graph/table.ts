import type { EntityMetadata } from 'typeorm';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import type { Condition } from './condition';
import type { Field, Hop, Source } from './model';
import { type ValueType, valueTypeOf } from './value-type';

export interface Column {
  readonly is: 'column';
  readonly name: string;
  readonly metadata: ColumnMetadata;
  readonly type: ValueType;
  /** The fields kept here: several when classes that share the table define it differently. */
  readonly writers: Field[];
  readonly readers: Source[];
  /** Where a loaded row holds this column; -1 if the engine never needs its value. */
  slot: number;
}

/** Columns that together identify a row or point at one. A row holds them as a single key. */
export interface Link {
  readonly is: 'link';
  readonly table: Table;
  readonly columns: readonly Column[];
  readonly slot: number;
}

/** A condition that the database evaluates as it loads a row. */
export interface Test {
  readonly is: 'test';
  readonly condition: Condition;
  readonly slot: number;
}

export type Slot = Column | Link | Test;

/** A table that fields are kept in or read from, and the layout in which its rows are loaded. */
export class Table {
  readonly slots: Slot[] = [];
  readonly fields: Field[] = [];
  readonly sources: Source[] = [];
  readonly key: Link;
  readonly discriminator: Column | undefined;
  /** The hop from a row to its parent, if values travel along it from row to row. */
  tree: Hop | undefined;
  private readonly columns = new Map<string, Column>();

  /** @param metadata The entity at the top of its inheritance hierarchy. */
  constructor(readonly metadata: EntityMetadata) {
    this.key = this.link(metadata.primaryColumns);
    this.key.columns.forEach((column) => this.load(column));
    const { discriminatorColumn } = metadata;
    this.discriminator = discriminatorColumn && this.load(this.column(discriminatorColumn));
  }

  get name(): string {
    return this.metadata.tablePath;
  }

  column(metadata: ColumnMetadata): Column {
    const name = metadata.databaseName;
    const column = this.columns.get(name) ?? {
      is: 'column',
      name,
      metadata,
      type: valueTypeOf(metadata),
      writers: [],
      readers: [],
      slot: -1,
    };
    this.columns.set(name, column);
    return column;
  }

  load(column: Column): Column {
    if (column.slot < 0) column.slot = this.slots.push(column) - 1;
    return column;
  }

  link(metadata: readonly ColumnMetadata[]): Link {
    const columns = metadata.map((each) => this.column(each));
    const known = this.slots.find(
      (slot): slot is Link =>
        slot.is === 'link' &&
        slot.columns.length === columns.length &&
        slot.columns.every((column, index) => column === columns[index]),
    );
    return known ?? this.add({ is: 'link', table: this, columns, slot: this.slots.length });
  }

  test(condition: Condition): Test {
    return this.add({ is: 'test', condition, slot: this.slots.length });
  }

  private add<T extends Slot>(slot: T): T {
    this.slots.push(slot);
    return slot;
  }
}

/** Hands out one `Table` for all the entities that share it. */
export class Tables {
  private readonly byEntity = new Map<EntityMetadata, Table>();

  of(entity: EntityMetadata): Table {
    const root = rootOf(entity);
    const table = this.byEntity.get(root) ?? new Table(root);
    this.byEntity.set(root, table);
    return table;
  }

  all(): Table[] {
    return [...this.byEntity.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  }
}

export function rootOf(entity: EntityMetadata): EntityMetadata {
  return entity.tableType === 'entity-child' ? rootOf(entity.parentEntityMetadata) : entity;
}

export function isComputed(column: Column): boolean {
  return column.writers.length > 0;
}
