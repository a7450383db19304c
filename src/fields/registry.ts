import type { ColumnOptions } from 'typeorm';
import { lineageOf, type Class } from '../reactive/values';
import { declareColumn } from '../typeorm/object-declarations';
import type { StoredDefinition } from './stored-definition';

const ownDefinitions = new WeakMap<Class, StoredDefinition[]>();

const storedColumns = new WeakSet<ColumnOptions>();
let afterRegistering: (() => void) | undefined;

/** The browser entry has no data sources to watch, so it sets no listener. */
export function onStoredField(listener: () => void): void {
  afterRegistering = listener;
}

/** Records a stored field, and declares its column to TypeORM. */
export function registerStored(owner: Class, definition: StoredDefinition): void {
  ownDefinitions.set(owner, [...(ownDefinitions.get(owner) ?? []), definition]);
  const options = columnOf(definition.store);
  storedColumns.add(options);
  declareColumn(owner, definition.property, options);
  afterRegistering?.();
}

/** Whether these options came from a stored field, and not from the user's own `@Column`. */
export function isStoredColumn(options: ColumnOptions): boolean {
  return storedColumns.has(options);
}

/** The stored fields of a class, inherited ones too. A redeclaration replaces the parent's. */
export function storedDefinitionsOf(target: Class): StoredDefinition[] {
  const all = lineageOf(target).flatMap((link) => ownDefinitions.get(link) ?? []);
  return [...new Map(all.map((definition) => [definition.property, definition])).values()];
}

/**
 * TypeORM must never write the column. A row is inserted without it and the engine fills it in
 * afterwards, so it has to be nullable unless it has a default.
 */
function columnOf(store: ColumnOptions): ColumnOptions {
  const nullable = store.nullable !== false || store.default === undefined;
  // We report a missing type at initialize(). Without a stand-in, TypeORM would throw first.
  return { ...store, type: store.type ?? 'text', insert: false, update: false, nullable };
}
