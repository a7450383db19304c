import type { ColumnOptions } from 'typeorm';
import type { ChangesAt } from '../reactive/stored/change-time';
import type { AggregateName, ListOptions, Order } from './aggregate-options';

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
  readonly changesAt: ChangesAt | undefined;
}

export interface RollupDefinition extends BaseDefinition, ListOptions {
  readonly kind: 'rollup';
  readonly aggregate: AggregateName;
  readonly path: string;
  readonly where: object | undefined;
  readonly insertMissing: boolean | undefined;
}

export interface RunningDefinition extends BaseDefinition {
  readonly kind: 'running';
  /** Absent for a count. */
  readonly sum: string | undefined;
  readonly per: readonly string[];
  readonly order: Order;
  readonly where: object | undefined;
}

/** What a decorator records about a field that is kept in a column. */
export type StoredDefinition = GetterDefinition | RollupDefinition | RunningDefinition;
