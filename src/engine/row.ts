import { inspect } from 'node:util';
import type { Driver, EntityMetadata, ObjectLiteral } from 'typeorm';
import type { Key, Lock, Patch, Values } from '../dialects/store';
import type { Field, Source } from '../graph/model';
import type { Column, Link, Table } from '../graph/table';
import { hydrate } from '../typeorm/hydrate';
import type { Codecs } from './context';

/** A loaded row, with the values that the current pass has computed for it. */
export class Row implements Patch {
  readonly key: Key;
  /** The columns that have changed and not been written. */
  changed: readonly Column[] = [];

  constructor(
    readonly table: Table,
    public values: Values,
    public lock: Lock,
    /** The workspace's epoch when the row was loaded. */
    public epoch: number,
  ) {
    this.key = values[table.key.slot] as Key;
  }

  get entity(): EntityMetadata {
    const { metadata, discriminator } = this.table;
    if (!discriminator) return metadata;
    const kind = String(this.values[discriminator.slot]);
    const child = metadata.childEntityMetadatas.find(
      (each) => `${each.discriminatorValue}` === kind,
    );
    return child ?? metadata;
  }

  link({ slot }: Link): Key | null {
    return this.values[slot] as Key | null;
  }

  belongsTo({ admits }: Source): boolean {
    return !admits || Boolean(this.values[admits.slot]);
  }

  /** It has changed to a class without this field, and still holds the old value. */
  hasShed({ column }: Field): boolean {
    if (this.values[column.slot] === null || !column.metadata.isNullable) return false;
    if (column.writers.some(({ root }) => this.belongsTo(root))) return false;
    const { entity, table } = this;
    return (
      entity === table.metadata ||
      !entity.columns.some(({ databaseName }) => databaseName === column.name)
    );
  }

  /** As TypeORM's `getId` gives it: the value of a single key, an object for a composite one. */
  id(driver: Driver): unknown {
    const { columns } = this.table.key;
    const values = columns.map(({ slot, metadata }): unknown =>
      hydrate(driver, this.values[slot], metadata),
    );
    if (columns.length === 1) return values[0];
    const id = {};
    columns.forEach(({ metadata }, index) => metadata.setEntityValue(id, values[index]));
    return id;
  }

  /** `Account.result of row 7` */
  describe(field: Field, driver: Driver): string {
    return `${this.entity.name}.${field.metadata.propertyPath} of ${describeId(this.id(driver))}`;
  }
}

export function describeId(id: unknown): string {
  return `row ${inspect(id, { breakLength: Infinity })}`;
}

/** The key of an entity, or of any object that has its primary properties. */
export function keyOf(
  table: Table,
  entity: ObjectLiteral,
  { driver, cells }: Codecs,
): Key | undefined {
  const values: unknown[] = [];
  for (const { metadata } of table.key.columns) {
    const value: unknown = metadata.getEntityValue(entity);
    if (value === undefined || value === null) return undefined;
    values.push(driver.preparePersistentValue(value, metadata));
  }
  return cells.key(table, values);
}

/** The distinct keys that these rows hold in a link. */
export function linksOf(rows: readonly Row[], link: Link): Key[] {
  const keys = new Set<Key | null>();
  for (const row of rows) keys.add(row.link(link));
  keys.delete(null);
  return [...keys] as Key[];
}
