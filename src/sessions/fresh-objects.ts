import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { Key } from '../dialects/store';
import { batchesOf, entryOf } from '../engine/batches';
import type { Context } from '../engine/context';
import { type Row, keyOf } from '../engine/row';
import { Workspace } from '../engine/workspace';
import type { Graph } from '../graph/model';
import { type Table, rootOf } from '../graph/table';
import { markSaved, writeStored } from '../reactive/persistence';
import type { ColumnMetadata, RelationMetadata } from '../typeorm/metadata-types';
import type { Save } from './save';

export type Entities = Map<ObjectLiteral, EntityMetadata>;
type OnUndo = (undo: () => void) => void;

interface Layout {
  readonly table: Table | undefined;
  /** The relations that lead to entities which read this one. */
  readonly dependents: readonly RelationMetadata[];
}

const layouts = new WeakMap<EntityMetadata, Layout>();

/**
 * Gives saved entities, and the loaded ones that depend on them, the database's values.
 *
 * @param affected Every row that the saves led to, if that is known. It spares queries, and ends
 * the walk through the loaded objects where their rows were left alone.
 */
export async function freshen(
  context: Context,
  saves: readonly Save[],
  affected: Pick<Workspace, 'row'> | undefined,
  onUndo: OnUndo,
): Promise<void> {
  const entities: Entities = new Map();
  for (const save of saves) {
    save.freshened = true;
    for (const [entity, metadata] of save.entities()) {
      entities.set(entity, metadata);
      if (save.writesColumns) partsOf(entity, metadata).forEach((part) => onUndo(markSaved(part)));
    }
  }

  const rowOf = (entity: ObjectLiteral, metadata: EntityMetadata): Row | undefined => {
    const { table } = layoutOf(context.graph, metadata);
    return table && affected?.row(table, keyOf(table, entity, context)!);
  };
  const unknown: Entities = new Map();
  for (const [entity, metadata] of entities) {
    const { table, dependents } = layoutOf(context.graph, metadata);
    if (table?.fields.length) {
      const row = rowOf(entity, metadata);
      if (row) copyStored(context, row, entity, onUndo);
      else unknown.set(entity, metadata);
    }
    for (const relation of dependents) {
      const { inverseEntityMetadata } = relation;
      for (const other of [relation.getEntityValue(entity) as unknown].flat()) {
        if (typeof other !== 'object' || other === null || entities.has(other)) continue;
        if (!affected || rowOf(other, inverseEntityMetadata)) {
          entities.set(other, inverseEntityMetadata.findInheritanceMetadata(other));
        }
      }
    }
  }
  if (unknown.size > 0) await reload(context, unknown, onUndo);
}

/** Reads the stored fields of these entities. Those without a row are left as they are. */
export async function reload(context: Context, entities: Entities, onUndo: OnUndo): Promise<void> {
  const byTable = new Map<Table, [ObjectLiteral, Key][]>();
  for (const [entity, metadata] of entities) {
    const { table } = layoutOf(context.graph, metadata);
    const key = table?.fields.length ? keyOf(table, entity, context) : undefined;
    if (key !== undefined)
      entryOf(byTable, table!, Array<[ObjectLiteral, Key]>).push([entity, key]);
  }
  for (const [table, all] of byTable) {
    for (const batch of batchesOf(all)) {
      const workspace = new Workspace(context.channel.store, { locking: false, dry: true });
      await workspace.load(
        table.key,
        batch.map(([, key]) => key),
        'none',
      );
      for (const [entity, key] of batch) {
        const row = workspace.row(table, key);
        if (row) copyStored(context, row, entity, onUndo);
      }
    }
  }
}

/** The entity, or the embedded object within it, that has this column's property. */
export function holderOf(
  entity: ObjectLiteral,
  { embeddedMetadata }: ColumnMetadata,
): object | undefined {
  return embeddedMetadata ? objectAt(entity, embeddedMetadata.parentPropertyNames) : entity;
}

function objectAt(entity: ObjectLiteral, path: readonly string[]): object | undefined {
  return (
    path.reduce<ObjectLiteral | undefined>(
      (object, name) => object?.[name] as ObjectLiteral,
      entity,
    ) ?? undefined
  );
}

function partsOf(entity: ObjectLiteral, { allEmbeddeds }: EntityMetadata): object[] {
  return [
    entity,
    ...allEmbeddeds.flatMap((each) => objectAt(entity, each.parentPropertyNames) ?? []),
  ];
}

function copyStored({ driver }: Context, row: Row, entity: ObjectLiteral, onUndo: OnUndo): void {
  for (const { root, column, metadata } of row.table.fields) {
    const holder = row.belongsTo(root) ? holderOf(entity, metadata) : undefined;
    if (!holder) continue;
    const value: unknown = driver.prepareHydratedValue(row.values[column.slot], metadata);
    onUndo(writeStored(holder, metadata.propertyName, value));
  }
}

function layoutOf({ tables }: Graph, metadata: EntityMetadata): Layout {
  let layout = layouts.get(metadata);
  if (!layout) {
    const table = tables.find((each) => each.metadata === rootOf(metadata));
    const read =
      table?.sources.map(({ relation }) => relation?.inverseRelation?.propertyPath) ?? [];
    const dependents = metadata.relations.filter(({ propertyPath }) => read.includes(propertyPath));
    layouts.set(metadata, (layout = { table, dependents }));
  }
  return layout;
}
