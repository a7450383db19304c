import type { ColumnOptions, FindOptionsOrderValue } from 'typeorm';

/** An order in the form of TypeORM's find options, such as `{ placedAt: 'DESC' }`. */
export interface Order {
  readonly [property: string]: FindOptionsOrderValue | Order | undefined;
}

interface Signature {
  /** Its path ends at a relation, and not at a column. */
  readonly takesRelation?: true;
  readonly defaultStore?: ColumnOptions;
  /** Its options besides those that every rollup has. */
  readonly options?: readonly (keyof ListOptions)[];
  readonly requires?: 'order' | 'where';
}

const SIGNATURES = {
  sum: {},
  count: { takesRelation: true, defaultStore: { type: 'integer' } },
  avg: {},
  min: {},
  max: {},
  countDistinct: {},
  first: { options: ['order'], requires: 'order' },
  last: { options: ['order'], requires: 'order' },
  some: { takesRelation: true, defaultStore: { type: 'boolean' } },
  every: { takesRelation: true, defaultStore: { type: 'boolean' }, requires: 'where' },
  list: { options: ['order', 'distinct', 'limit', 'separator'] },
} as const satisfies Record<string, Signature>;

export type AggregateName = keyof typeof SIGNATURES;

export const AGGREGATE_NAMES = Object.keys(SIGNATURES) as AggregateName[];

/** What `@Rollup` takes with an aggregate. `src/graph/aggregates` says how each is computed. */
export function signatureOf(name: AggregateName): Signature {
  return SIGNATURES[name];
}

export interface ListOptions<O = Order> {
  /** The order of the aggregated rows. NULLs come last, and the primary key breaks ties. */
  readonly order?: O;
  /** Keeps only the first of equal values. */
  readonly distinct?: boolean;
  /** The most values that the list holds. */
  readonly limit?: number;
  /** Joins the values into text. Without it, the list is an array. */
  readonly separator?: string;
}

type OptionsOf<S, W, O> = (S extends { defaultStore: object }
  ? { readonly store?: ColumnOptions }
  : { readonly store: ColumnOptions }) &
  (S extends { options: readonly (infer Name extends keyof ListOptions)[] }
    ? Pick<ListOptions<O>, Name> & Without<Exclude<keyof ListOptions, Name>>
    : Without<keyof ListOptions>) &
  (S extends { requires: 'order' } ? { readonly order: O } : unknown) &
  (S extends { requires: 'where' } ? { readonly where: W } : { readonly where?: W });

type Without<Name extends string> = { readonly [K in Name]?: undefined };

/** One of these aggregates with the path `P`, and the options that go with it. */
export type AggregateOptions<A extends AggregateName, P, W, O> = A extends unknown
  ? { readonly [K in A]: P } & Without<Exclude<AggregateName, A>> &
      OptionsOf<(typeof SIGNATURES)[A], W, O>
  : never;

/** The path `P`, given to one of the aggregates that take a relation. */
export type OverRelation<P> = {
  [A in AggregateName]: (typeof SIGNATURES)[A] extends { takesRelation: true }
    ? { readonly [K in A]: P }
    : never;
}[AggregateName];
