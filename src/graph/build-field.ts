import type { Driver } from 'typeorm';
import { DefinitionError } from '../errors';
import type {
  GetterDefinition,
  RollupDefinition,
  RunningDefinition,
  StoredDefinition,
} from '../fields/stored-definition';
import { follow, ofKinds, read } from './branches';
import { columnsIn } from './condition';
import { type Connecting, connectRollup } from './connect-rollup';
import { connectRunning } from './connect-running';
import type { Declaration } from './declarations';
import {
  type Field,
  type GetterField,
  type Source,
  isBranch,
  isComputed,
  sourcesUnder,
} from './model';
import { type Refuse, resolvePath } from './property-path';
import type { Tables } from './tables';

/**
 * Creates the fields and their sources, and records on each table and column which sources read it.
 */
export function buildFields(
  declarations: readonly Declaration[],
  tables: Tables,
  driver: Driver,
): Field[] {
  const rankOf = ({ entity, column, kinds }: Declaration): string =>
    [entity.tablePath, column.databaseName, kinds].join();
  const sorted = declarations.toSorted((a, b) => (rankOf(a) < rankOf(b) ? -1 : 1));
  const fields = sorted.map((declaration) => createField(declaration, tables));
  fields.forEach((field, i) => connect(field, sorted[i], tables, driver));
  fields.flatMap(({ root }) => sourcesUnder(root)).forEach(register);
  return fields;
}

/**
 * Creates a field without its inputs. Resolving those requires knowing which columns are computed,
 * so all fields are created first.
 */
function createField(declaration: Declaration, tables: Tables): Field {
  const { definition, entity, column: metadata, kinds, otherKinds, sharedWith = [] } = declaration;
  const table = tables.of(entity);
  const column = table.load(table.column(metadata));
  const label = `${entity.name}.${metadata.propertyPath}`;
  const properties: Field['properties'] = [{ entity, metadata }, ...sharedWith];
  const common = { label, entity, metadata, properties, table, column, kinds };
  const field = { ...common, ...optionsOf(definition) } as Field;

  field.root = {
    field,
    table,
    entity,
    topic: `${table.name}.${column.name}${kinds ? `(${kinds.join()})` : ''}`,
    branches: [],
    reads: [],
    condition: otherKinds
      ? { op: 'not', part: ofKinds(table, otherKinds) }
      : kinds && ofKinds(table, kinds),
  };
  column.writers.push(field);
  table.fields.push(field);
  return field;
}

/** The part of a field that its definition gives as it is. */
function optionsOf(definition: StoredDefinition): Partial<Field> {
  const { kind } = definition;
  if (kind === 'running') return { kind };
  if (kind === 'getter')
    return { kind, version: definition.version, changesAt: definition.changesAt };
  const { aggregate, distinct = false, limit, separator, insertMissing = false } = definition;
  return {
    kind,
    aggregate,
    distinct,
    limit,
    separator,
    insertsMissing: insertMissing,
    takesTerms: false,
  };
}

/** Resolves the paths of one field into its tree of sources. */
function connect(
  field: Field,
  { definition, prefix }: Declaration,
  tables: Tables,
  driver: Driver,
): void {
  const refuse: Refuse = (problem) => {
    throw new DefinitionError(`${field.label}: ${problem}`);
  };
  if (field.entity.tableType === 'view')
    refuse(`a view can't store a field. Use @Computed() without 'store'.`);

  const context = { prefix, tables, driver, refuse };
  if (field.kind === 'getter') connectGetter(field, definition as GetterDefinition, context);
  else if (field.kind === 'rollup') connectRollup(field, definition as RollupDefinition, context);
  else connectRunning(field, definition as RunningDefinition, context);
  addRowTests(field.root);
}

function connectGetter(
  { root, entity }: GetterField,
  { dependsOn }: GetterDefinition,
  { prefix, tables, refuse }: Connecting,
): void {
  for (const path of dependsOn.toSorted()) {
    const { relations, column } = resolvePath(entity, prefix + path, refuse);
    if (!column) {
      const example = relations.at(-1)!.inverseEntityMetadata.primaryColumns[0].propertyPath;
      return refuse(
        `dependsOn names '${path}', which is a relation, not a column. ` +
          `Name the columns that the getter reads, such as '${path}.${example}'.`,
      );
    }
    if (relations.some(({ isLazy }) => isLazy)) {
      refuse(
        `'${path}' crosses a lazy relation, which a synchronous getter can't read. ` +
          `Declare the relation without a Promise, or use @Rollup.`,
      );
    }
    read(follow(root, relations, tables, refuse).at(-1) ?? root, column);
  }
}

function addRowTests(source: Source): void {
  source.matches = source.condition && source.table.test(source.condition);
  source.admits ??= source.matches;
  source.branches.forEach(addRowTests);
}

function register(source: Source): void {
  source.table.sources.push(source);
  const columns = [
    ...source.reads.map(({ column }) => column),
    ...[source.condition, source.findable, source.filter].flatMap(columnsIn),
    ...source.branches.flatMap(({ origin }) => origin.hop.from.columns.filter(isComputed)),
  ];
  for (const column of new Set(columns)) column.readers.push(source);
  if (!isBranch(source)) return;
  for (const column of source.origin.hop.to.columns.filter(isComputed)) column.joiners.push(source);
}
