import type { EntityMetadata } from 'typeorm';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import type { Condition } from './condition';
import type { Branch, Field, Hop, Source } from './model';
import { type ValueType, valueTypeOf } from './value-type';

export interface Column {
  readonly is: 'column';
  readonly name: string;
  readonly metadata: ColumnMetadata;
  readonly type: ValueType;
  /** The fields kept here: several when classes that share the table define it differently. */
  readonly writers: Field[];
  readonly readers: Source[];
  /** For a stored field: the branches whose rows point at their owner with this column. */
  readonly joiners: Branch[];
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

  /**
   * @param name What the journal calls the table.
   * @param entities The entities that are mapped to it, each at the top of its inheritance hierarchy.
   */
  constructor(
    readonly name: string,
    readonly entities: readonly EntityMetadata[],
  ) {
    this.key = this.link(this.metadata.primaryColumns);
    this.key.columns.forEach((column) => this.load(column));
    const [discriminator] = entities.flatMap((entity) => entity.discriminatorColumn ?? []);
    this.discriminator = discriminator && this.load(this.column(discriminator));
  }

  /** For what all of its entities agree on, such as the table's name in SQL. */
  get metadata(): EntityMetadata {
    return this.entities[0];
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
      joiners: [],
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

export function rootOf(entity: EntityMetadata): EntityMetadata {
  return entity.tableType === 'entity-child' ? rootOf(entity.parentEntityMetadata) : entity;
}

export function isComputed(column: Column): boolean {
  return column.writers.length > 0;
}

/** The fields whose values may change when this column does. */
export function dependentsOf({ readers, joiners }: Column): Field[] {
  return [...readers, ...joiners].map(({ field }) => field);
}
