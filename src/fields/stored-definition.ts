import type { ColumnOptions } from 'typeorm';

export const AGGREGATES = ['sum', 'count', 'avg', 'min', 'max', 'countDistinct'] as const;
export type Aggregate = (typeof AGGREGATES)[number];

interface BaseDefinition {
  readonly property: string;
  readonly store: ColumnOptions;
  /** The user gave no `store`, so a `@Column` of any type may stand in for it. */
  readonly hasDefaultStore?: boolean;
}

export interface GetterDefinition extends BaseDefinition {
  readonly kind: 'getter';
  readonly dependsOn: readonly string[];
  readonly version: number | string | undefined;
}

export interface RollupDefinition extends BaseDefinition {
  readonly kind: 'rollup';
  readonly aggregate: Aggregate;
  readonly path: string;
  readonly where: object | undefined;
}

/** What a decorator records about a field that is kept in a column. */
export type StoredDefinition = GetterDefinition | RollupDefinition;
