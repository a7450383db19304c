import { inspect } from 'node:util';
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { Key, Lock, Patch, Values } from '../dialects/store';
import {
  type Column,
  type Field,
  type Link,
  type Property,
  type Source,
  type Table,
  rootOf,
} from '../graph/model';
import { loadedValue } from './db-values';
import type { Converters } from './context';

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

  /** The row's class in the inheritance hierarchy of `entity`, which is one of those on its table. */
  entityIn(entity: EntityMetadata): EntityMetadata {
    const root = rootOf(entity);
    const { discriminator } = this.table;
    if (!discriminator) return root;
    const kind = String(this.values[discriminator.slot]);
    return root.childEntityMetadatas.find((each) => `${each.discriminatorValue}` === kind) ?? root;
  }

  link({ slot }: Link): Key | null {
    return this.values[slot] as Key | null;
  }

  belongsTo({ admits }: Source): boolean {
    return !admits || Boolean(this.values[admits.slot]);
  }

  /** Whether the row met the source's whole condition when it was last loaded. */
  counts({ matches }: Source): boolean {
    return !matches || Boolean(this.values[matches.slot]);
  }

  /** Whether the row has changed to a class without this field, but still holds the old value. */
  hasShed(field: Field): boolean {
    const { column } = field;
    if (this.values[column.slot] === null || !column.metadata.isNullable) return false;
    if (column.writers.some(({ root }) => this.belongsTo(root))) return false;
    const entity = this.entityIn(field.entity);
    return (
      entity === rootOf(entity) ||
      !entity.columns.some(({ databaseName }) => databaseName === column.name)
    );
  }

  /** The row's id as TypeORM's `getId` gives it: a value, or an object for a composite key. */
  id(entity: EntityMetadata, converters: Converters): unknown {
    const { primaryColumns } = rootOf(entity);
    const values = this.table.key.columns.map((column, index): unknown => {
      const dbValue = this.values[column.slot];
      const value = loadedValue(converters, column, dbValue, primaryColumns[index]);
      // The driver rounds a key beyond 2^53, which would then name another row. Give it as text.
      const isRounded = Number.isInteger(value) && !Number.isSafeInteger(value);
      return isRounded ? String(dbValue) : value;
    });
    if (values.length === 1) return values[0];
    const id = {};
    primaryColumns.forEach((metadata, index) => metadata.setEntityValue(id, values[index]));
    return id;
  }

  /** Names a value for a message, as in `Account.result of row 7`. */
  describe({ entity, metadata }: Property, converters: Converters): string {
    return `${this.entityIn(entity).name}.${metadata.propertyPath} of ${describeId(this.id(entity, converters))}`;
  }
}

export function describeId(id: unknown): string {
  return `row ${inspect(id, { breakLength: Infinity })}`;
}

/** The key of an entity, or of any object that has its primary properties. */
export function keyOf(
  table: Table,
  metadata: EntityMetadata,
  entity: ObjectLiteral,
  { driver, codec }: Converters,
): Key | undefined {
  const values: unknown[] = [];
  for (const column of rootOf(metadata).primaryColumns) {
    const value: unknown = column.getEntityValue(entity);
    if (value === undefined || value === null) return undefined;
    values.push(driver.preparePersistentValue(value, column));
  }
  return codec.key(table, values);
}

/** The distinct keys that these rows hold in a link. */
export function linksOf(rows: readonly Row[], link: Link): Key[] {
  const keys = new Set<Key | null>();
  for (const row of rows) keys.add(row.link(link));
  keys.delete(null);
  return [...keys] as Key[];
}
