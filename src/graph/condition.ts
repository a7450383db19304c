import type { Column } from './table';

export type Comparison = '=' | '<' | '<=' | '>' | '>=' | 'like' | 'ilike';

/** A constant that a column is compared with. */
export interface Operand {
  /** As the filter has it. */
  readonly given?: unknown;
  /** In the form that TypeORM would bind. */
  readonly value: unknown;
  /** `value` depends on the process's time zone, as a `Date` does for a column without a zone. */
  readonly isLocalTime?: boolean;
  /** It is for LIKE, and so is not a value of the column's type. */
  readonly isPattern?: boolean;
}

/** A test of one column. `null` has no operand, `in` any number, and a comparison one. */
export interface Predicate {
  readonly op: 'null' | 'in' | Comparison;
  readonly column: Column;
  readonly operands: readonly Operand[];
}

/** A filter on one row. */
export type Condition =
  | { readonly op: 'and' | 'or'; readonly parts: readonly Condition[] }
  | { readonly op: 'not'; readonly part: Condition }
  | Predicate;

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
