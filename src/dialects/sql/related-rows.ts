import type { Branch, Condition, RollupField } from '../../graph/model';
import { type ValueOf, columnsOf, conditionSql } from './condition-sql';
import { type Syntax, equalLinks } from './syntax';

/**
 * Selects each owner's key and `results`. The owner is `t0`, and the first parameter has the keys.
 */
export function forOwners({ table }: RollupField, syntax: Syntax, results: string): string {
  const owners = `${syntax.table(table)} AS t0 WHERE ${syntax.keyIn(table.key, 't0')}`;
  return `SELECT ${syntax.key(table.key, 't0')}, ${results} FROM ${owners}`;
}

/** The SQL after FROM that reaches the rows of owner `t0`, through tables `t1`, `t2` and so on. */
export function relatedRows(
  { path }: RollupField,
  syntax: Syntax,
  conditionOf: (branch: Branch) => Condition | undefined,
  valueAt = (depth: number): ValueOf => columnsOf(`t${depth}`),
): string {
  const from = path.map(
    ({ table }, index) =>
      `${syntax.pathStep?.(path, index + 1) ?? syntax.table(table)} AS t${index + 1}`,
  );
  const where = path.flatMap((branch, index) => {
    const { hop } = branch.origin;
    const condition = conditionOf(branch);
    return [
      equalLinks(`t${index + 1}`, hop.to, `t${index}`, hop.from),
      ...(condition ? [conditionSql(condition, valueAt(index + 1), syntax)] : []),
    ];
  });
  return `${from.join(', ')} WHERE ${where.join(' AND ')}`;
}
