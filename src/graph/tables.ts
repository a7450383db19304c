import type { Driver, EntityMetadata } from 'typeorm';
import { type Table, rootOf } from './model';
import { TableLayout } from './table-layout';

/** Hands out one `Table` for all the entities that share it. */
export class Tables {
  private readonly byEntity = new Map<EntityMetadata, Table>();

  constructor(
    private readonly entities: readonly EntityMetadata[],
    private readonly driver: Driver,
  ) {}

  of(entity: EntityMetadata): Table {
    const root = rootOf(entity);
    let table = this.byEntity.get(root);
    if (table) return table;
    table = this.create(root);
    for (const each of table.entities) this.byEntity.set(each, table);
    return table;
  }

  all(): Table[] {
    return [...new Set(this.byEntity.values())].sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  /**
   * The table's name with its schema. It is the same for all entities on one table, even if only
   * one of them names the schema.
   */
  qualifiedNameOf({ schema, tablePath, tableName }: EntityMetadata): string {
    const isAttached = !schema && tablePath !== tableName;
    return isAttached ? tablePath : `${schema ?? this.driver.schema}.${tableName}`;
  }

  protected create(root: EntityMetadata): Table {
    const identityOf = (entity: EntityMetadata): string =>
      [
        this.qualifiedNameOf(entity),
        ...entity.primaryColumns.map((each) => each.databaseName),
      ].join('\0');
    const identity = identityOf(root);
    const sharing = this.entities
      .filter((entity) => rootOf(entity) === entity && identityOf(entity) === identity)
      .sort(basesFirst);

    // The name leaves out the data source's schema, so that the schema can be renamed or copied.
    const [{ schema, tableName, tablePath }] = sharing;
    const isInDefaultSchema =
      schema && schema === (this.driver.options as { schema?: string }).schema;
    return new TableLayout(isInDefaultSchema ? tableName : tablePath, sharing);
  }
}

/** Sorts base classes first, then by name, so that the order in the data source doesn't matter. */
export function basesFirst(a: EntityMetadata, b: EntityMetadata): number {
  const depth = (entity: EntityMetadata): number =>
    entity.isJunction ? Number.MAX_SAFE_INTEGER : entity.inheritanceTree.length;
  return depth(a) - depth(b) || Number(a.name > b.name) - Number(a.name < b.name);
}
