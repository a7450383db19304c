import type { DbValue } from '../dialects/store';
import type { RollupField, Source } from '../graph/model';
import { AFRESH, type Task } from './agenda';
import { scaleOf, unitsOf } from './db-values';
import type { ValueNode } from './plan';
import type { Row } from './row';

/**
 * Returns the task for a field that reads a computed value which has changed. It is a delta if the
 * field is an incremental sum whose filter can't have changed its answer, and otherwise `AFRESH`.
 */
export function taskFor({ field, admits, matches }: Source, from: DbValue, to: DbValue): Task {
  const matchIsKnown = admits === matches;
  if (field.kind !== 'rollup' || !field.incremental || !field.operand || !matchIsKnown)
    return AFRESH;
  const scale = scaleOf(field.operand);
  const [before, after] = [unitsOf(from ?? 0, scale), unitsOf(to ?? 0, scale)];
  return before === undefined || after === undefined ? AFRESH : after - before;
}

/**
 * Returns the task for an owner that gains this row. Negate it for the owner that loses the row.
 */
export function taskForJoining(rows: Source, row: Row): Task {
  const { field, admits, matches } = rows;
  if (field.kind !== 'rollup' || !field.incremental || admits !== matches) return AFRESH;
  return field.operand ? taskFor(rows, null, row.values[field.operand.slot]) : 1n;
}

/** The new total in its column's units, or undefined if adding the node's delta can't give it. */
export function totalAfter({ field, row, task, base }: ValueNode): bigint | undefined {
  if (typeof task !== 'bigint') return undefined;
  const { column, operand } = field as RollupField;
  const scale = scaleOf(column);
  const total = base ?? unitsOf(row.values[column.slot], scale);
  if (total === undefined) return undefined;
  const finer = scale - (operand ? scaleOf(operand) : 0);
  return total + (finer === 0 ? task : task * 10n ** BigInt(finer));
}
