import type { Branch, Column, Condition, Predicate, Source } from '../../graph/model';
import { type Syntax, allOfSql, ref } from './syntax';

export type ConditionSyntax = Pick<Syntax, 'comparable' | 'literal' | 'ilike' | 'table'>;

/** The SQL for a column of one row. */
export type ValueOf = (column: Column) => string;

export function columnsOf(alias: string): ValueOf {
  return (column) => ref(alias, column);
}

export function conditionSql(
  condition: Condition,
  valueOf: ValueOf,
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
    case 'fails':
      return `(${nested(condition.part)}) IS NOT TRUE`;
    case 'through': {
      const { branch, part } = condition;
      return throughSql(
        branch,
        valueOf,
        syntax,
        conditionSql(part, columnsOf(aliasOf(branch)), syntax),
      );
    }
    default:
      return predicateSql(condition, valueOf(condition.column), syntax);
  }
}

/**
 * A subquery that evaluates an expression on the row which a to-one relation leads to. It is an outer
 * join, as in TypeORM's `find`, so a line without a product matches `{ product: { name: IsNull() } }`.
 */
export function throughSql(
  branch: Branch,
  valueOf: ValueOf,
  syntax: ConditionSyntax,
  expression: string,
): string {
  const { table, findable, origin } = branch;
  const { from, to } = origin.hop;
  const alias = aliasOf(branch);
  const joined = allOfSql(
    ...to.columns.map((column, index) => `${ref(alias, column)} = ${valueOf(from.columns[index])}`),
    findable && conditionSql(findable, columnsOf(alias), syntax),
  );
  return `(SELECT ${expression} FROM (SELECT 1) AS one LEFT JOIN ${syntax.table(table)} AS ${alias} ON ${joined})`;
}

/** The name by which that expression refers to the row. */
export function aliasOf({ origin }: Source): string {
  return origin ? `${aliasOf(origin.source)}f` : '';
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
