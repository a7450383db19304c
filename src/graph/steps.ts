import { aggregateOf } from './aggregates';
import type { Ranking, Total } from './aggregates/aggregate';
import { conjunctsOf, crossesRelations, usesLocalTime } from './condition';
import {
  type Branch,
  type Column,
  type Condition,
  type Field,
  type Link,
  type RollupField,
  type RunningField,
  type Source,
  type SplitFilter,
  aggregatedRows,
  isComputed,
  readsClock,
  sourcesUnder,
} from './model';
import { hasOneSpelling } from './value-type';

// A field follows a changed row without reading its neighbours in one of three ways: by a delta, by
// terms, or by a ranking that an index serves. docs/architecture.md describes each.

/** Whether the column holds the total of the operand, or of the rows, with no rounding. */
export function holdsExactTotal({ column, operand }: RollupField | RunningField): boolean {
  if (column.type.kind !== 'exact') return false;
  return !operand || (operand.type.kind === 'exact' && operand.type.scale <= column.type.scale);
}

/** The field's column is all that the next step needs to start from. */
export function startsFromColumn(field: RollupField): boolean {
  const { isOwnResult, step } = aggregateOf(field);
  if (!isOwnResult) return false;
  return step === 'occurrences' ? field.column.type.kind === 'exact' : holdsExactTotal(field);
}

/**
 * Whether the journal keeps a note for some of the field's rows: their totals, or when they are due.
 * This mustn't depend on `takesTerms`, which a new foreign key can turn on. A server from before that
 * key computes the same field, and would leave its notes out of date.
 */
export function keepsNotes(field: Field): boolean {
  if (field.kind !== 'rollup') return readsClock(field);
  return !!totalsOf(field) && !startsFromColumn(field) && !hasOneRow(field);
}

export function totalsOf(field: RollupField): readonly Total[] | undefined {
  const { step } = aggregateOf(field);
  return typeof step === 'object' ? step : undefined;
}

/** The rollup must be its own total, over rows that point straight at the owner's primary key. */
export function isIncremental(field: RollupField): boolean {
  const { path, table } = field;
  const { hop } = path[0].origin;
  if (path.length > 1 || hop.forward || hop.from !== table.key) return false;
  return !!totalsOf(field) && startsFromColumn(field) && !crossesRelations(path[0].filter);
}

/**
 * Decides whether a rollup takes terms.
 *
 * @param isRecursive The field reads itself, at some distance.
 */
export function planTerms(field: RollupField, isRecursive: boolean): void {
  const { path, operand, incremental } = field;
  const { step } = aggregateOf(field);
  const rows = aggregatedRows(field);
  const isDirect = path.length === 1;
  if (!step || incremental || hasOneRow(field)) return;

  if (step === 'occurrences') {
    const isComparable = startsFromColumn(field) && hasOneSpelling(operand!.metadata);
    field.takesTerms = isDirect && isComparable && !crossesRelations(rows.filter);
  } else if (crossesRelations(rows.filter)) {
    field.splitFilter = isDirect && !isRecursive ? split(rows) : undefined;
    field.takesTerms = field.splitFilter !== undefined;
  } else {
    field.takesTerms = isDirect || (!isRecursive && path.every(isSteady));
  }
}

function hasOneRow({ path }: RollupField): boolean {
  return path.every(({ origin }) => origin.hop.forward);
}

/** Terms are carried along a join only if it is certain, and holds still during a pass. */
function isSteady({ origin }: Source): boolean {
  const { from, to, unenforced } = origin!.hop;
  return !unenforced && ![...from.columns, ...to.columns].some(isComputed);
}

/** Undefined if a part of the filter mixes the row's own columns with another's, as an "or" may. */
function split({ table, filter, branches }: Branch): SplitFilter | undefined {
  const parts = conjunctsOf(filter!);
  const far = parts.filter((part) => part.op === 'through');
  const own: Condition = { op: 'and', parts: parts.filter((part) => part.op !== 'through') };
  const isNamedByKey = (branch: Source): boolean => branch.origin!.hop.forward && isSteady(branch);
  if (crossesRelations(own) || usesLocalTime(own)) return undefined;
  return branches.flatMap(sourcesUnder).every(isNamedByKey)
    ? { own: table.test(own), far }
    : undefined;
}

/**
 * What a changed row of this branch puts into its entry's terms:
 * - a column's number, or 1 if only the row itself counts;
 * - a link's key: a distinct value, the join to the aggregated rows, or a position in a running total.
 */
export function termOf(branch: Branch): Column | Link | 1 | undefined {
  const { field, table } = branch;
  if (field.kind === 'running')
    return branch === field.group && hasExactPositions(field) ? field.position : undefined;
  if (field.kind !== 'rollup' || !field.takesTerms) return undefined;
  if (hasLinkTerms(branch)) return aggregatedRows(field).origin.hop.from;
  if (branch !== aggregatedRows(field)) return undefined;
  if (totalsOf(field)) return field.operand ?? 1;
  return { is: 'link', table, columns: [field.operand!], slot: -1 };
}

/** Whether the source's terms name the rows of the next join, and not values. */
export function hasLinkTerms(source: Source): boolean {
  return source.field.kind === 'rollup' && source === source.field.path.at(-2);
}

/** The ranking of a rollup whose rows are all in one index range, as an owner's children are. */
export function indexedRankingOf(field: RollupField): Ranking | undefined {
  const { path } = field;
  return path.length === 1 && !path[0].origin.hop.forward
    ? aggregateOf(field).ranking?.(field)
    : undefined;
}

/** A position is kept as text, from which a fraction might not come back as the same number. */
function hasExactPositions({ position }: RunningField): boolean {
  return position.columns.every(
    ({ type }) => type.kind !== 'float' && !(type.kind === 'exact' && type.scale > 0),
  );
}
