import { relationsTo } from '../engine/input-shape';
import { nameOf } from '../graph/fingerprint';
import {
  type Column,
  type Field,
  type RollupField,
  type RunningField,
  type SortKey,
  type Source,
  aggregatedRows,
} from '../graph/model';
import { describeFilter } from './describe-filter';
import type { Explanation } from './explanation';

/** How a field is computed, as `last of orders.status by placedAt`, and its filter where the rows shown don't tell it. */
export function describeFormula(field: Field): Pick<Explanation, 'formula' | 'where'> {
  if (field.kind === 'getter') return { formula: 'getter' };
  const rows = field.kind === 'running' ? field.root : aggregatedRows(field);
  const name = (column: Column): string =>
    rows.reads.find((read) => read.column === column)!.metadata.propertyPath;
  const path = [...relationsTo(rows), ...(field.operand ? [name(field.operand)] : [])].join('.');
  const shared = field.kind === 'running' ? field.group.origin.hop.to.columns.map(name) : [];
  const order = givenKeys(field, rows).map(
    ({ column, isDescending }) => name(column) + (isDescending ? ' descending' : ''),
  );
  const isDistinct = field.kind === 'rollup' && field.distinct;
  const limit = field.kind === 'rollup' ? field.limit : undefined;
  const formula = [
    (isDistinct ? 'distinct ' : '') + nameOf(field),
    path && ` of ${path}`,
    shared.length > 0 && ` per ${shared.join(', ')}`,
    order.length > 0 && ` by ${order.join(', ')}`,
    limit !== undefined && `, at most ${limit}`,
  ];
  const isPlain = field.kind === 'rollup' && ['sum', 'avg', 'min', 'max'].includes(field.aggregate);
  return {
    formula: formula.filter(Boolean).join(''),
    ...(rows.filter && !isPlain && { where: describeFilter(rows.filter) }),
  };
}

/** The sort keys without the primary key that only breaks their ties. */
export function givenKeys(
  { order = [] }: RollupField | RunningField,
  { table }: Source,
): SortKey[] {
  const isTieBreak = ({ column, isDescending }: SortKey): boolean =>
    table.key.columns.includes(column) && !isDescending;
  return order.slice(0, Math.max(1, order.findLastIndex((key) => !isTieBreak(key)) + 1));
}
