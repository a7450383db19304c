import type { Column } from './table';

export type Comparison = '=' | '<' | '<=' | '>' | '>=' | 'like' | 'ilike';

/** A filter on one row. Values are in the form that TypeORM would bind. */
export type Condition =
  | { readonly op: 'and' | 'or'; readonly parts: readonly Condition[] }
  | { readonly op: 'not'; readonly part: Condition }
  | { readonly op: 'null'; readonly column: Column }
  | { readonly op: 'in'; readonly column: Column; readonly values: readonly unknown[] }
  | { readonly op: Comparison; readonly column: Column; readonly value: unknown };

export function allOf(...conditions: (Condition | undefined)[]): Condition | undefined {
  const parts = conditions.filter((condition) => condition !== undefined);
  return parts.length > 1 ? { op: 'and', parts } : parts[0];
}

export function columnsIn(condition: Condition | undefined): Column[] {
  if (!condition) return [];
  if ('parts' in condition) return condition.parts.flatMap(columnsIn);
  return 'part' in condition ? columnsIn(condition.part) : [condition.column];
}
