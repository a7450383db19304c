import { type Driver, type EntityMetadata, type FindOperator, InstanceChecker } from 'typeorm';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import type { Comparison, Condition, Predicate, Table } from './model';
import { parseOperand } from './operand';
import { type Refuse, resolvePath } from './property-path';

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
  readonly entity: EntityMetadata;
  readonly table: Table;
  readonly refuse: Refuse;
  readonly driver: Driver;
}

/** Turns a rollup's find-options filter into a condition on the aggregated row. */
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
  const { entity, refuse } = context;
  const relation = entity.findRelationWithPropertyPath(path);
  const nested = typeof value === 'object' && value && !InstanceChecker.isFindOperator(value);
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
        `Keep its value in a stored @Computed field of ${entity.name}, and filter on that.`,
    );
  }
  return parseValue(own, value, context);
}

function parseValue(metadata: ColumnMetadata, value: unknown, context: WhereContext): Condition {
  const column = context.table.column(metadata);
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
        `uses the '${operator.type}' operator, which a rollup can't keep track of. ` +
          `Put the test in a stored boolean @Computed field, and filter on that.`,
      );
  }
}
