import type { Column, Condition, Predicate } from './model';

export function allOf(...conditions: (Condition | undefined)[]): Condition | undefined {
  const parts = conditions.filter((condition) => condition !== undefined);
  return parts.length > 1 ? { op: 'and', parts } : parts[0];
}

export function columnsIn(condition: Condition | undefined): Column[] {
  return predicatesIn(condition).map(({ column }) => column);
}

export function usesLocalTime(condition: Condition | undefined): boolean {
  return predicatesIn(condition).some(({ operands }) => operands.some((each) => each.isLocalTime));
}

export function predicatesIn(condition: Condition | undefined): Predicate[] {
  if (!condition) return [];
  if ('parts' in condition) return condition.parts.flatMap(predicatesIn);
  return 'part' in condition ? predicatesIn(condition.part) : [condition];
}
