import type { EntityMetadata } from 'typeorm';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import type { Column, Condition, Field, Hop, Link, Slot, Source, Table, Test } from './model';
import { valueTypeOf } from './value-type';

/** A `Table` that gains slots as the fields that read it are built. */
export class TableLayout implements Table {
  readonly slots: Slot[] = [];
  readonly fields: Field[] = [];
  readonly sources: Source[] = [];
  readonly key: Link;
  readonly discriminator: Column | undefined;
  tree: Hop | undefined;
  isClimbed = false;
  private readonly columns = new Map<string, Column>();

  constructor(
    readonly name: string,
    readonly entities: readonly EntityMetadata[],
  ) {
    this.key = this.link(this.metadata.primaryColumns);
    this.key.columns.forEach((column) => this.load(column));
    const [discriminator] = entities.flatMap((entity) => entity.discriminatorColumn ?? []);
    this.discriminator = discriminator && this.load(this.column(discriminator));
  }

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

  link(metadata: readonly ColumnMetadata[], role?: Link['role']): Link {
    const columns = metadata.map((each) => this.column(each));
    const known = this.slots.find(
      (slot): slot is Link =>
        slot.is === 'link' &&
        slot.role === role &&
        slot.columns.length === columns.length &&
        slot.columns.every((column, index) => column === columns[index]),
    );
    return known ?? this.add({ is: 'link', table: this, columns, role, slot: this.slots.length });
  }

  test(condition: Condition): Test {
    return this.add({ is: 'test', condition, slot: this.slots.length });
  }

  private add<T extends Slot>(slot: T): T {
    this.slots.push(slot);
    return slot;
  }
}
