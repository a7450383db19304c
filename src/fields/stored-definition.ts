import type { ColumnOptions } from 'typeorm';

export const AGGREGATES = ['sum', 'count', 'avg', 'min', 'max', 'countDistinct'] as const;
export type Aggregate = (typeof AGGREGATES)[number];

interface StoredField {
  readonly property: string;
  readonly store: ColumnOptions;
}

export interface GetterDefinition extends StoredField {
  readonly kind: 'getter';
  readonly dependsOn: readonly string[];
  readonly version: number | string | undefined;
}

export interface RollupDefinition extends StoredField {
  readonly kind: 'rollup';
  readonly aggregate: Aggregate;
  readonly path: string;
  readonly where: object | undefined;
}

/** What a decorator records of a field that is kept in a column. */
export type StoredDefinition = GetterDefinition | RollupDefinition;
