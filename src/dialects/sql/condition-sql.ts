import type { Condition } from '../../graph/condition';
import type { Column } from '../../graph/table';
import type { Syntax } from './syntax';

/** @param valueOf The SQL for a column of the row being tested. */
export function conditionSql(
  condition: Condition,
  valueOf: (column: Column) => string,
  syntax: Syntax,
): string {
  const nested = (part: Condition): string => conditionSql(part, valueOf, syntax);
  switch (condition.op) {
    case 'and':
      return `(${condition.parts.map(nested).join(' AND ') || '1 = 1'})`;
    case 'or':
      return `(${condition.parts.map(nested).join(' OR ') || '1 = 0'})`;
    case 'not':
      return `NOT (${nested(condition.part)})`;
    case 'null':
      return `${valueOf(condition.column)} IS NULL`;
    case 'in': {
      const { column, values } = condition;
      const list = values.map((value) => syntax.literal(column, value)).join(', ');
      return list ? `${valueOf(column)} IN (${list})` : '1 = 0';
    }
    default: {
      const { op, column, value } = condition;
      const [left, right] = [valueOf(column), syntax.literal(column, value)];
      return op === 'ilike' ? syntax.ilike(left, right) : `${left} ${op.toUpperCase()} ${right}`;
    }
  }
}
