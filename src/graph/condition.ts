import type { Column, Condition, Predicate, Through } from './model';

export function allOf(...conditions: (Condition | undefined)[]): Condition | undefined {
  const parts = conditions.filter((condition) => condition !== undefined);
  return parts.length > 1 ? { op: 'and', parts } : parts[0];
}

/** The columns of the row itself that a condition reads, including those that join it to other rows. */
export function columnsIn(condition: Condition | undefined): Column[] {
  return testsIn(condition).flatMap((test) =>
    test.op === 'through' ? test.branch.origin.hop.from.columns : test.column,
  );
}

export function crossesRelations(condition: Condition | undefined): boolean {
  return testsIn(condition).some(({ op }) => op === 'through');
}

export function usesLocalTime(condition: Condition | undefined): boolean {
  return predicatesIn(condition).some(({ operands }) => operands.some((each) => each.isLocalTime));
}

/** All its tests of a column, on the row or on related ones. */
export function predicatesIn(condition: Condition | undefined): Predicate[] {
  return testsIn(condition).flatMap((test) =>
    test.op === 'through' ? predicatesIn(test.part) : test,
  );
}

/** The parts that must all hold for a condition to hold. */
export function conjunctsOf(condition: Condition): Condition[] {
  const isList = condition.op === 'and' || (condition.op === 'or' && condition.parts.length === 1);
  return isList ? condition.parts.flatMap(conjunctsOf) : [condition];
}

/** The columns that have one and the same value in all the rows that meet a condition. */
export function fixedColumnsIn(condition: Condition | undefined): Column[] {
  return (condition ? conjunctsOf(condition) : []).flatMap((part) =>
    part.op === '=' || part.op === 'null' ? part.column : [],
  );
}

function testsIn(condition: Condition | undefined): (Predicate | Through)[] {
  if (!condition) return [];
  if ('parts' in condition) return condition.parts.flatMap(testsIn);
  return 'part' in condition && condition.op !== 'through' ? testsIn(condition.part) : [condition];
}
