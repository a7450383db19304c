import type { ColumnOptions } from 'typeorm';
import { Column, getMetadataArgsStorage } from './decorator-api';

// An application can create entities before any data source exists. Until then, the only record of
// their columns is the list of arguments that TypeORM's decorators keep.

type Declarations = Pick<
  ReturnType<typeof getMetadataArgsStorage>,
  'columns' | 'embeddeds' | 'relations' | 'tables'
>;

/**
 * A browser bundle may replace TypeORM by its `typeorm-model-shim.js`, whose decorators do nothing
 * and keep no list. This one then holds the columns of our stored fields.
 */
const withoutTypeorm: Declarations | undefined =
  typeof getMetadataArgsStorage === 'function'
    ? undefined
    : { columns: [], embeddeds: [], relations: [], tables: [] };

/** What TypeORM's decorators say of one property. */
export type Mapping =
  | { readonly kind: 'column'; readonly options: ColumnOptions }
  | { readonly kind: 'embedded'; readonly type: () => unknown }
  | { readonly kind: 'relation'; readonly type: () => unknown; readonly isLazy: boolean };

/** The mapped properties of these classes. As in TypeORM, the first declaration of each counts. */
export function mappingsOf(lineage: readonly unknown[]): Map<string, Mapping> {
  const { columns, embeddeds, relations } = declarations();
  const mappings = new Map<string, Mapping>();
  const add = (args: { target: unknown; propertyName: string }, mapping: Mapping): void => {
    if (lineage.includes(args.target) && !mappings.has(args.propertyName)) {
      mappings.set(args.propertyName, mapping);
    }
  };
  for (const args of relations) {
    const type = (): unknown =>
      typeof args.type === 'function' ? (args.type as () => unknown)() : undefined;
    add(args, { kind: 'relation', type, isLazy: args.isLazy });
  }
  for (const args of embeddeds) add(args, { kind: 'embedded', type: args.type });
  for (const args of columns) add(args, { kind: 'column', options: args.options });
  return mappings;
}

/** The options of every `@Column` on one property of these classes, of which TypeORM uses the first. */
export function columnDeclarationsOf(
  lineage: readonly unknown[],
  property: string,
): ColumnOptions[] {
  return declarations()
    .columns.filter((args) => args.propertyName === property && lineage.includes(args.target))
    .map(({ options }) => options);
}

/** Does what `@Column(options)` on the property does. */
export function declareColumn(
  target: { prototype: unknown },
  propertyName: string,
  options: ColumnOptions,
): void {
  Column(options)(target.prototype as object, propertyName);
  withoutTypeorm?.columns.push({
    target: target as () => void,
    propertyName,
    mode: 'regular',
    options,
  });
}

export function isDeclaredEntity(target: unknown): boolean {
  return declarations().tables.some((table) => table.target === target);
}

/**
 * Points the decorators of a class at the subclass that replaces it. TypeORM compares their targets
 * with the entity by identity, for instance to find the columns of a single-table child.
 */
export function moveDeclarations(from: unknown, to: unknown): void {
  // @TreeParent and @TreeChildren also take the class as their relation's type.
  for (const args of declarations().relations) {
    if (args.target === from && (args.isTreeParent || args.isTreeChildren)) {
      Object.assign(args, { type: () => to });
    }
  }
  for (const list of Object.values(declarations()) as { target?: unknown }[][]) {
    for (const args of list) if (args.target === from) args.target = to;
  }
}

function declarations(): Declarations {
  return withoutTypeorm ?? getMetadataArgsStorage();
}
