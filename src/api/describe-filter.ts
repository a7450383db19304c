import type { Condition } from '../graph/model';
import { describeValue } from './describe';

/** A rollup's `where` on one line, as `posted = true and (kind = 'a' or kind is null)`. */
export function describeFilter(condition: Condition, isNested = false, prefix = ''): string {
  if (condition.op === 'through') {
    const { propertyPath } = condition.branch.relation!;
    return describeFilter(condition.part, isNested, `${prefix}${propertyPath}.`);
  }
  if ('part' in condition) return `not (${describeFilter(condition.part, false, prefix)})`;
  if ('parts' in condition) {
    const { op, parts } = condition;
    if (parts.length === 0) return String(op === 'and');
    if (parts.length === 1) return describeFilter(parts[0], isNested, prefix);
    const text = parts.map((part) => describeFilter(part, true, prefix)).join(` ${op} `);
    return isNested ? `(${text})` : text;
  }
  const { op, column, operands } = condition;
  const name = prefix + column.metadata.propertyPath;
  const values = operands.map(({ given, value }) => describeValue(given ?? value)).join(', ');
  if (op === 'null') return `${name} is null`;
  return op === 'in' ? `${name} in (${values})` : `${name} ${op} ${values}`;
}
