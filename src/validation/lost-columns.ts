import type { NamingStrategyInterface } from 'typeorm';
import type { InstalledSchema } from '../dialects/triggers';
import { DefinitionError } from '../errors';
import { isOnTableOf } from '../graph/field-records';
import { shapeOf, type Shape } from '../reactive/objects/shape';
import { createBare } from '../reactive/persistence';
import { attempt } from '../reactive/values';
import type { UnmappedColumn } from '../typeorm/table-changes';

/** `reflect-metadata` adds this, and TypeORM loads that package. */
const { hasMetadata } = Reflect as unknown as {
  hasMetadata: (key: string, prototype: object, property: string) => boolean;
};

/**
 * A decorator that files its property under `target.constructor`, to add the column later, has the
 * class from before `@Reactive` replaced it, and is never asked about that one. We can't see that
 * happen. But we can refuse to drop a column whose property the class still declares.
 */
export async function refuseLostColumns(
  unmapped: readonly UnmappedColumn[],
  naming: NamingStrategyInterface,
  readInstalled: () => Promise<InstalledSchema>,
): Promise<void> {
  let installed: InstalledSchema | undefined;
  for (const each of unmapped) {
    const field = declaredFieldOf(each, naming);
    if (!field || wasStored(each, (installed ??= await readInstalled()))) continue;
    throw new DefinitionError(
      `The column "${each.column}" of "${each.entity.tableName}" would be dropped, though ${field} is still declared. ` +
        `If a decorator adds that column later, it has missed the class that @Reactive() makes: declare the column with @Column, or remove @Reactive(), which stored fields don't need. ` +
        `To drop the column on purpose, leave the property out while you generate the migration or synchronize.`,
    );
  }
}

/** A stored field's column is ours, so no decorator has lost it. Format 1 names it only in its triggers' topics. */
function wasStored(
  { entity, column }: UnmappedColumn,
  { definitions, triggers }: InstalledSchema,
): boolean {
  const recorded = [...definitions.values()].flatMap((fields) => fields ?? []);
  if (recorded.some((field) => isOnTableOf(field, entity) && field.column === column)) return true;
  const sql = triggers.flatMap(({ create }) => create).join();
  const topic = `${entity.tableName}.${column}`.replaceAll("'", "''");
  return [`${topic}'`, `${topic}/`, `${topic}(`].some((text) => sql.includes(text));
}

function declaredFieldOf(
  { entity, column }: UnmappedColumn,
  naming: NamingStrategyInterface,
): string | undefined {
  for (const { target } of [entity, ...entity.childEntityMetadatas]) {
    const shape = typeof target === 'function' ? shapeOf(target) : undefined;
    const property = shape?.reactiveBase && propertyFor(shape, column, naming);
    if (property) return `${shape.name}.${property}`;
  }
  return undefined;
}

function propertyFor(
  { target, mappings }: Shape,
  column: string,
  naming: NamingStrategyInterface,
): string | undefined {
  const prototype = target.prototype as object;
  const isDecorated = (name: string): boolean => hasMetadata('design:type', prototype, name);
  const fields = Object.keys(attempt(() => createBare(target as new () => object)) ?? {});
  const camelCase = column.toLowerCase().replace(/_(.)/g, (_, next: string) => next.toUpperCase());
  // Only `emitDecoratorMetadata` shows which properties have a decorator. Without it, any field may.
  const suspects = [...mappings.keys()].some(isDecorated)
    ? [...fields, column, camelCase].filter(isDecorated)
    : fields;
  return suspects.find(
    (name) =>
      !mappings.has(name) &&
      !(name in prototype) &&
      naming.columnName(name, undefined, []) === column,
  );
}
