import type { Column, Condition, Predicate } from '../../graph/model';
import type { Syntax } from './syntax';

export type ConditionSyntax = Pick<Syntax, 'comparable' | 'literal' | 'ilike'>;

/** @param valueOf The SQL for a column of the row being tested. */
export function conditionSql(
  condition: Condition,
  valueOf: (column: Column) => string,
  syntax: ConditionSyntax,
): string {
  const nested = (part: Condition): string => conditionSql(part, valueOf, syntax);
  switch (condition.op) {
    case 'and':
      return `(${condition.parts.map(nested).join(' AND ') || '1 = 1'})`;
    case 'or':
      return `(${condition.parts.map(nested).join(' OR ') || '1 = 0'})`;
    case 'not':
      return `NOT (${nested(condition.part)})`;
    default:
      return predicateSql(condition, valueOf(condition.column), syntax);
  }
}

function predicateSql(
  { op, column, operands }: Predicate,
  value: string,
  syntax: ConditionSyntax,
): string {
  const literals = operands.map((operand) => syntax.literal(column, operand)).join(', ');
  switch (op) {
    case 'null':
      return `${value} IS NULL`;
    case 'like':
      return `${value} LIKE ${literals}`;
    case 'ilike':
      return syntax.ilike(value, literals);
    case 'in':
      return literals ? `${syntax.comparable(column, value)} IN (${literals})` : '1 = 0';
    default:
      return `${syntax.comparable(column, value)} ${op} ${literals}`;
  }
}
