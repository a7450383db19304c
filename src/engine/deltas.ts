import type { DbValue } from '../dialects/store';
import { type Filtered, LONGEST_TERM } from '../dialects/terms';
import {
  type Column,
  type RollupField,
  type RunningField,
  type Source,
  aggregatedRows,
  isComputed,
} from '../graph/model';
import { termOf } from '../graph/steps';
import { typeNameOf } from '../graph/value-type';
import { scaleOf, unitsOf } from './db-values';
import type { ValueNode } from './plan';
import type { Row } from './row';
import { AFRESH, type Task, combine, isTermList } from './task';

export type Sign = 1 | -1;

/** The rollup over these rows, if it can follow a change to one without reading the others. */
export function steppingOver(rows: Source): RollupField | undefined {
  const { field } = rows;
  const steps = field.kind === 'rollup' && (field.incremental || field.takesTerms);
  return steps && rows === aggregatedRows(field) ? field : undefined;
}

/** Whether a row counts, or else may do so by the rows that its filter leads to. */
export function mayCount(rows: Source, row: Row): boolean {
  return steppingOver(rows)?.splitFilter ? row.belongsTo(rows) : row.counts(rows);
}

/** The task for the owner of such a row, whose computed operand has changed. */
export function taskForChange(rows: Source, row: Row, from: DbValue, to: DbValue): Task {
  const field = steppingOver(rows);
  if (!field?.operand) return AFRESH;
  return withAnswers(field, row, combine(taskFor(field, from, -1), taskFor(field, to, 1)));
}

/** The task for an owner that gains or loses such a row. */
export function taskForRow(rows: Source, row: Row, sign: Sign): Task {
  const field = steppingOver(rows);
  if (!field) return AFRESH;
  return withAnswers(
    field,
    row,
    taskFor(field, field.operand && row.values[field.operand.slot], sign),
  );
}

/** The task for a group, one of whose rows is about to leave the position at which it was loaded. */
export function taskForLeaving({ group, position }: RunningField, row: Row): Task {
  return termOf(group) ? [[-1, row.link(position)!]] : AFRESH;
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

function taskFor({ incremental, operand }: RollupField, value: DbValue, sign: Sign): Task {
  if (!operand) return incremental ? BigInt(sign) : [[sign, '0']];
  if (incremental) {
    const units = unitsOf(value ?? 0, scaleOf(operand));
    return units === undefined ? AFRESH : sign === 1 ? units : -units;
  }
  if (value === null) return [];
  const text = (value as string | number).toString();
  return text.length <= LONGEST_TERM && isAsStored(operand, value) ? [[sign, text]] : AFRESH;
}

/** Makes the terms that a trigger would, under a filter that crosses relations. */
function withAnswers({ splitFilter }: RollupField, row: Row, task: Task): Task {
  if (!splitFilter || !isTermList(task)) return task;
  const passes = Boolean(row.values[splitFilter.own.slot]);
  const keys = splitFilter.far.map(({ branch }) => row.link(branch.origin.hop.from));
  return task.map(([rows, value]) => [
    rows,
    JSON.stringify([value, passes, ...keys] satisfies Filtered),
  ]);
}

/** Whether the value's text is sure to be what the database will read from the row, down to the last digit. */
function isAsStored(column: Column, value: DbValue): boolean {
  const { type, metadata } = column;
  if (type.kind === 'exact') return unitsOf(value, type.scale) !== undefined;
  // The application's type parsers have been at any other plain column.
  if (!isComputed(column)) return false;
  // PostgreSQL prints the double 1e23 as 9.999999999999999e22, and a `real` has many such cases.
  const isSingle = /^(real|float4)$/.test(typeNameOf(metadata));
  return type.kind !== 'float' || (!isSingle && Math.abs(Number(value)) < Number.MAX_SAFE_INTEGER);
}
