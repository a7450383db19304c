import type { Driver } from 'typeorm';
import { DefinitionError } from '../errors';
import type { GetterDefinition, RollupDefinition } from '../fields/stored-definition';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import { follow, ofKinds } from './branches';
import { allOf, columnsIn } from './condition';
import type { Declaration } from './declarations';
import {
  type Column,
  type Field,
  type GetterField,
  type RollupField,
  type Source,
  isBranch,
  isComputed,
  sourcesUnder,
} from './model';
import { type Refuse, resolvePath } from './property-path';
import { checkRollupTypes, isIncremental } from './rollup-types';
import type { Tables } from './tables';
import { parseWhere } from './where';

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
  fields.forEach((field, i) => new FieldConnector(field, sorted[i], tables, driver).connect());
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
  const field = (
    definition.kind === 'getter'
      ? { ...common, kind: 'getter', version: definition.version }
      : { ...common, kind: 'rollup', aggregate: definition.aggregate }
  ) as Field;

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

/** Resolves the paths of one field into its tree of sources. */
class FieldConnector {
  constructor(
    private readonly field: Field,
    private readonly declaration: Declaration,
    private readonly tables: Tables,
    private readonly driver: Driver,
  ) {}

  connect(): void {
    const { field, declaration } = this;
    if (field.entity.tableType === 'view') {
      this.refuse(`a view can't store a field. Use @Computed() without 'store'.`);
    }
    if (field.kind === 'getter')
      this.connectGetter(field, declaration.definition as GetterDefinition);
    else this.connectRollup(field, declaration.definition as RollupDefinition);
    addRowTests(field.root);
  }

  private readonly refuse: Refuse = (problem) => {
    throw new DefinitionError(`${this.field.label}: ${problem}`);
  };

  private connectGetter({ root, entity }: GetterField, { dependsOn }: GetterDefinition): void {
    for (const path of dependsOn.toSorted()) {
      const { relations, column } = resolvePath(
        entity,
        this.declaration.prefix + path,
        this.refuse,
      );
      if (!column) {
        const example = relations.at(-1)!.inverseEntityMetadata.primaryColumns[0].propertyPath;
        this.refuse(
          `dependsOn names '${path}', which is a relation, not a column. ` +
            `Name the columns that the getter reads, such as '${path}.${example}'.`,
        );
      }
      if (relations.some(({ isLazy }) => isLazy)) {
        this.refuse(
          `'${path}' crosses a lazy relation, which a synchronous getter can't read. ` +
            `Declare the relation without a Promise, or use @Rollup.`,
        );
      }
      read(follow(root, relations, this.tables, this.refuse).at(-1) ?? root, column);
    }
  }

  private connectRollup(field: RollupField, { aggregate, path, where }: RollupDefinition): void {
    const full = this.declaration.prefix + path;
    const { relations, column } = resolvePath(field.entity, full, this.refuse);
    const counts = aggregate === 'count';
    if (relations.length === 0 || counts === (column !== undefined)) {
      const shape = counts ? `a relation, as in 'lines'` : `a related column, as in 'lines.amount'`;
      this.refuse(`${aggregate} can't take '${path}'. Give it ${shape}.`);
    }
    field.path = follow(field.root, relations, this.tables, this.refuse);
    const rows = field.path.at(-1)!;
    field.operand = column && read(rows, column);
    checkRollupTypes(field, path, this.refuse);
    field.incremental = isIncremental(field);
    if (!where) return;

    const filter = parseWhere(where, {
      entity: rows.entity,
      table: rows.table,
      refuse: this.refuse,
      driver: this.driver,
    });
    // A filter on a computed column can change its answer during a pass, after the row was loaded.
    // So `admits` leaves the filter out, and asks only whether the row is findable.
    if (columnsIn(filter).some(isComputed)) {
      rows.admits = rows.table.test(rows.findable ?? { op: 'and', parts: [] });
    }
    rows.filter = filter;
    rows.condition = allOf(rows.findable, filter);
  }
}

function read(source: Source, metadata: ColumnMetadata): Column {
  const column = source.table.load(source.table.column(metadata));
  if (!source.reads.some((each) => each.column === column)) source.reads.push({ column, metadata });
  return column;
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
    ...columnsIn(source.condition),
    ...source.branches.flatMap(({ origin }) => origin.hop.from.columns.filter(isComputed)),
  ];
  for (const column of new Set(columns)) column.readers.push(source);
  if (!isBranch(source)) return;
  for (const column of source.origin.hop.to.columns.filter(isComputed)) column.joiners.push(source);
}
