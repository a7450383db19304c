import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { Key } from '../dialects/store';
import { loadedValue } from '../engine/db-values';
import type { Context } from '../engine/context';
import { type Row, keyOf } from '../engine/row';
import { Workspace } from '../engine/workspace';
import { entryOf } from '../graph/collections';
import { type Graph, type Table, propertyIn, rootOf } from '../graph/model';
import { markSaved, writeStored } from '../reactive/persistence';
import { isPlainObject } from '../reactive/values';
import type { ColumnMetadata, RelationMetadata } from '../typeorm/metadata-types';

export type Entities = Map<ObjectLiteral, EntityMetadata>;

/** The entities that one save has handled. */
export interface SavedEntities {
  readonly writesColumns: boolean;
  entities(): Entities;
}

type OnUndo = (undo: () => void) => void;

interface Layout {
  readonly table: Table | undefined;
  /** The relations that lead to entities which read this one. */
  readonly dependents: readonly RelationMetadata[];
}

export const NONE_AFFECTED: Pick<Workspace, 'row'> = { row: () => undefined };

const layouts = new WeakMap<EntityMetadata, Layout>();

/**
 * Gives saved entities, and the loaded ones that depend on them, the database's values.
 *
 * @param affected Every row that the recomputation touched, if that is known. Those rows needn't be
 * read again, and a loaded parent whose row isn't among them is left alone.
 */
export async function refreshSaved(
  context: Context,
  saves: readonly SavedEntities[],
  affected: Pick<Workspace, 'row'> | undefined,
  onUndo: OnUndo,
): Promise<void> {
  const entities: Entities = new Map();
  for (const save of saves) {
    for (const [entity, metadata] of save.entities()) {
      entities.set(entity, metadata);
      if (save.writesColumns) partsOf(entity, metadata).forEach((part) => onUndo(markSaved(part)));
    }
  }

  const rowOf = (entity: ObjectLiteral, metadata: EntityMetadata): Row | undefined => {
    const { table } = layoutOf(context.graph, metadata);
    return table && affected?.row(table, keyOf(table, metadata, entity, context)!);
  };
  const known = new Map<ObjectLiteral, Row>();
  const references = new Set<ObjectLiteral>();
  for (const [entity, metadata] of entities) {
    const row = rowOf(entity, metadata);
    if (row) known.set(entity, row);
    for (const relation of layoutOf(context.graph, metadata).dependents) {
      const { inverseEntityMetadata } = relation;
      for (const other of [relation.getEntityValue(entity) as unknown].flat()) {
        if (typeof other !== 'object' || other === null || entities.has(other)) continue;
        if (!affected || rowOf(other, inverseEntityMetadata)) {
          entities.set(other, metadataOf(context.graph, other, inverseEntityMetadata));
          if (isPlainObject(other)) references.add(other);
        }
      }
    }
  }
  await reload(context, entities, onUndo, known, references);
}

/** Gives these entities their stored values. Those without a row are left as they are. */
export async function reload(
  context: Context,
  entities: Entities,
  onUndo: OnUndo,
  rows = new Map<ObjectLiteral, Row>(),
  references?: ReadonlySet<ObjectLiteral>,
): Promise<void> {
  const missing = new Map<Table, Map<ObjectLiteral, Key>>();
  for (const [entity, metadata] of entities) {
    const { table } = layoutOf(context.graph, metadata);
    if (!table?.fields.length || rows.has(entity)) continue;
    const key = keyOf(table, metadata, entity, context);
    if (key !== undefined) entryOf(missing, table, Map<ObjectLiteral, Key>).set(entity, key);
  }
  for (const [table, keys] of missing) {
    const workspace = Workspace.forReading(context.channel.store);
    await workspace.load(table.key, [...keys.values()], 'none');
    for (const [entity, key] of keys)
      for (const row of workspace.at(table.key, key)) rows.set(entity, row);
  }
  // No await may come between these. Otherwise an account's getter would take its child's new total
  // for an unsaved change, made after the account's own values arrived.
  for (const [entity, row] of rows)
    copyStored(context, row, entities.get(entity)!, entity, onUndo, references?.has(entity));
}

/** The entity, or the embedded object within it, that has this column's property. */
export function ownerOfColumn(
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

function copyStored(
  context: Context,
  row: Row,
  type: EntityMetadata,
  entity: ObjectLiteral,
  onUndo: OnUndo,
  isReference: boolean | undefined,
): void {
  for (const field of row.table.fields) {
    const { root, column } = field;
    const metadata = propertyIn(field, type)?.metadata;
    const holder = metadata && row.belongsTo(root) && ownerOfColumn(entity, metadata);
    if (!holder) continue;
    const value = loadedValue(context, column, row.values[column.slot], metadata);
    onUndo(writeStored(holder, metadata.propertyName, value, isReference));
  }
}

/** A relation may hold an object of another entity on the same table. */
function metadataOf(graph: Graph, object: object, declared: EntityMetadata): EntityMetadata {
  const sharing = layoutOf(graph, declared).table?.entities ?? [];
  const own = sharing.find(({ target }) => target === object.constructor);
  return (own ?? declared).findInheritanceMetadata(object);
}

function layoutOf({ tables }: Graph, metadata: EntityMetadata): Layout {
  let layout = layouts.get(metadata);
  if (!layout) {
    const table = tables.find((each) => each.entities.includes(rootOf(metadata)));
    const read =
      table?.sources.map(({ relation }) => relation?.inverseRelation?.propertyPath) ?? [];
    const dependents = metadata.relations.filter(({ propertyPath }) => read.includes(propertyPath));
    layouts.set(metadata, (layout = { table, dependents }));
  }
  return layout;
}
