import { DefinitionError } from '../errors';
import { signatureOf } from '../fields/aggregate-options';
import type { RollupDefinition } from '../fields/stored-definition';
import { aggregateOf } from './aggregates';
import { follow, read } from './branches';
import { allOf, columnsIn, crossesRelations } from './condition';
import {
  type Branch,
  type Graph,
  type RollupField,
  aggregatedRows,
  insertsMissing,
  isComputed,
} from './model';
import { parseOrder, untied } from './order';
import { type Refuse, resolvePath } from './property-path';
import { isIncremental } from './steps';
import { type WhereContext, parseWhere } from './where';

/** What is needed to resolve the paths of one field. */
export interface Connecting extends Omit<WhereContext, 'source'> {
  /** `'address.'` for a field of an embedded class, whose paths start there. */
  readonly prefix: string;
}

export function connectRollup(
  field: RollupField,
  { aggregate: name, path, where, order }: RollupDefinition,
  context: Connecting,
): void {
  const { prefix, tables, refuse } = context;
  const { relations, column } = resolvePath(field.entity, prefix + path, refuse);
  const { takesRelation = false } = signatureOf(name);
  if (relations.length === 0 || takesRelation === (column !== undefined)) {
    const shape = takesRelation
      ? `a relation, as in 'lines'`
      : `a related column, as in 'lines.amount'`;
    refuse(`${name} can't take '${path}'. Give it ${shape}.`);
  }
  field.path = follow(field.root, relations, tables, refuse);
  const rows = aggregatedRows(field);
  field.operand = column && read(rows, column);

  const aggregate = aggregateOf(field);
  aggregate.checkTypes(field, path, refuse);
  if (order) field.order = parseOrder(order, rows, refuse);
  else if (aggregate.defaultOrder) field.order = untied(aggregate.defaultOrder(field), rows);
  if (where) addFilter(field, rows, where, context);
  if (field.insertsMissing) checkInsertable(field, refuse);
  field.incremental = isIncremental(field);
}

function addFilter(field: RollupField, rows: Branch, where: object, context: Connecting): void {
  const filter = parseWhere(where, { ...context, source: rows });
  // A filter on a computed column or on another row can change its answer during a pass, after the
  // row was loaded. So `admits` leaves the filter out, and asks only whether the row is findable.
  if (columnsIn(filter).some(isComputed) || crossesRelations(filter)) {
    rows.admits = rows.table.test(rows.findable ?? { op: 'and', parts: [] });
  }
  rows.filter = filter;
  const { countsFailures } = aggregateOf(field);
  rows.condition = allOf(rows.findable, countsFailures ? { op: 'fails', part: filter } : filter);
}

/** An owner is inserted with nothing but the key that its rows name. */
function checkInsertable({ entity, table, path: [rows] }: RollupField, refuse: Refuse): void {
  const { relation, origin } = rows;
  const needs = (what: string): never => refuse(`insertMissing needs ${what}`);
  if (!relation || origin.hop.forward || origin.hop.from !== table.key) {
    needs(
      `rows that name the primary key of ${entity.name}. Start the path with such a one-to-many relation.`,
    );
  }
  const pointing = relation!.inverseRelation!;
  if (!origin.hop.unenforced && pointing.deferrable !== 'INITIALLY DEFERRED') {
    needs(
      `a row to be able to name a missing ${entity.name}, which the foreign key of ${rows.entity.name}.${pointing.propertyPath} ` +
        `forbids. Give that relation the option createForeignKeyConstraints: false.`,
    );
  }
  for (const column of entity.columns.filter(({ isVirtualProperty }) => !isVirtualProperty)) {
    const name = `${entity.name}.${column.propertyPath}`;
    if (column.isPrimary && column.generationStrategy === 'increment')
      needs(`to choose the key, but ${name} is generated. Declare it with @PrimaryColumn.`);
    const isFilled =
      column.isPrimary ||
      column.isNullable ||
      column.default !== undefined ||
      column.asExpression !== undefined;
    if (!isFilled || column.isDiscriminator)
      needs(`a value for ${name}. Give that column a default, or make it nullable.`);
  }
}

/** Under eventual consistency an owner is inserted after the writer's commit, which any foreign key would fail. */
export function refuseLateOwners({ fields }: Graph): void {
  for (const { label, path } of fields.filter(insertsMissing)) {
    const [{ entity, relation, origin }] = path;
    if (origin.hop.unenforced) continue;
    throw new DefinitionError(
      `${label}: under eventual consistency, insertMissing comes too late for the foreign key of ` +
        `${entity.name}.${relation!.inverseRelation!.propertyPath}. Give that relation the option createForeignKeyConstraints: false.`,
    );
  }
}
