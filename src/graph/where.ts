import { type Driver, type FindOperator, InstanceChecker } from 'typeorm';
import type { ColumnMetadata, RelationMetadata } from '../typeorm/metadata-types';
import { follow, read } from './branches';
import { columnsIn } from './condition';
import type { Comparison, Condition, Predicate, Source, Through } from './model';
import { parseOperand } from './operand';
import { type Refuse, resolvePath } from './property-path';
import type { Tables } from './tables';

const COMPARISONS: Partial<Record<string, Comparison>> = {
  equal: '=',
  lessThan: '<',
  lessThanOrEqual: '<=',
  moreThan: '>',
  moreThanOrEqual: '>=',
  like: 'like',
  ilike: 'ilike',
};

export interface WhereContext {
  /** The rows that are tested. */
  readonly source: Source;
  readonly tables: Tables;
  readonly refuse: Refuse;
  readonly driver: Driver;
}

/** Turns a find-options filter into a condition, and gives the source a branch for each relation in it. */
export function parseWhere(where: object, context: WhereContext, prefix = ''): Condition {
  if (Array.isArray(where)) {
    return { op: 'or', parts: where.map((each: object) => parseWhere(each, context, prefix)) };
  }
  const parts = Object.entries(where).map(([name, value]) =>
    parseProperty(prefix + name, value, context),
  );
  return { op: 'and', parts };
}

function parseProperty(path: string, value: unknown, context: WhereContext): Condition {
  const { source, refuse } = context;
  const { entity } = source;
  const relation = entity.findRelationWithPropertyPath(path);
  if (relation?.isOneToMany || relation?.isManyToMany) {
    refuse(
      `where: '${path}' holds many rows, and a filter can only cross to-one relations. ` +
        `Give ${entity.name} a field such as @Rollup({ some: '${path}', where }), and filter on that.`,
    );
  }
  const nested = typeof value === 'object' && value && !InstanceChecker.isFindOperator(value);
  if (relation && !(relation.isOwning && (!nested || namesOnlyKey(relation, value)))) {
    const [{ propertyPath: id }] = relation.inverseEntityMetadata.primaryColumns;
    return parseThrough(relation, nested ? value : { [id]: value }, context);
  }
  if (nested && (relation || entity.hasEmbeddedWithPropertyPath(path))) {
    return parseWhere(value, context, `${path}.`);
  }
  const { relations, column } = resolvePath(entity, path, (problem) => refuse(`where: ${problem}`));
  // A related row's key is on this row too, as the foreign key.
  const own = relations.length
    ? relations[0].joinColumns.find(
        ({ referencedColumn }) => !column || referencedColumn?.propertyPath === column.propertyPath,
      )
    : column;
  if (!own || relations.length > 1 || relations[0]?.isManyToMany) {
    return refuse(
      `where: '${path}' is not a column of ${entity.name}. ` +
        `To filter through a relation, nest its filter, as in where: { shop: { region: 'EU' } }.`,
    );
  }
  return parseValue(own, value, context);
}

function namesOnlyKey(relation: RelationMetadata, where: object): boolean {
  if (Array.isArray(where)) return where.every((each: object) => namesOnlyKey(relation, each));
  return Object.keys(where).every((name) =>
    relation.joinColumns.some(({ referencedColumn }) =>
      `${referencedColumn!.propertyPath}.`.startsWith(`${name}.`),
    ),
  );
}

function parseThrough(relation: RelationMetadata, where: object, context: WhereContext): Through {
  const [branch] = follow(context.source, [relation], context.tables, context.refuse);
  const part = parseWhere(where, { ...context, source: branch });
  branch.isFiltering = true;
  for (const { metadata } of columnsIn(part)) read(branch, metadata);
  return { op: 'through', branch, part };
}

function parseValue(metadata: ColumnMetadata, value: unknown, context: WhereContext): Condition {
  const column = context.source.table.column(metadata);
  const refuse: Refuse = (problem) =>
    context.refuse(`where: '${metadata.propertyPath}' ${problem}`);
  const test = (op: Predicate['op'], ...given: unknown[]): Predicate => ({
    op,
    column,
    operands: given.map((each) => parseOperand(op, column, each, context.driver, refuse)),
  });

  if (value === null) return test('null');
  if (!InstanceChecker.isFindOperator(value)) return test('=', value);

  const operator = value as FindOperator<unknown>;
  const comparison = COMPARISONS[operator.type];
  if (comparison) return test(comparison, operator.value);
  const operands = operator.value as unknown[];
  switch (operator.type) {
    case 'isNull':
      return test('null');
    case 'not':
      return { op: 'not', part: parseValue(metadata, operator.child ?? operator.value, context) };
    case 'in':
    case 'any':
      return test('in', ...operands);
    case 'between':
      return { op: 'and', parts: [test('>=', operands[0]), test('<=', operands[1])] };
    case 'and':
    case 'or':
      return {
        op: operator.type,
        parts: operands.map((each) => parseValue(metadata, each, context)),
      };
    default:
      return refuse(
        `uses the '${operator.type}' operator, which a stored field can't keep track of. ` +
          `Put the test in a stored boolean @Computed field, and filter on that.`,
      );
  }
}
