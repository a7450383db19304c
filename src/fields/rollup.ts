import type { ColumnOptions } from 'typeorm';
import { declareMember } from '../reactive/members';
import { DecoratedMember } from './decorated-member';
import type { PathProblem, RowsOf, Unless, WhereProblem } from './paths';
import { registerStored } from './registry';
import { AGGREGATES, type Aggregate } from './stored-definition';

type Only<A extends Aggregate, P> = { readonly [K in A]: P } & {
  readonly [K in Exclude<Aggregate, A>]?: undefined;
};
type OverField<P, A extends Aggregate = Exclude<Aggregate, 'count'>> = A extends unknown
  ? Only<A, P> & { readonly store: ColumnOptions }
  : never;

/**
 * One aggregate with its path, the column that keeps it, and perhaps a filter on the aggregated
 * rows in the form of TypeORM's find options. `count` is stored as an integer by default.
 *
 * @example
 * const options: RollupOptions = { max: 'lines.amount', store: decimal(14, 2) };
 */
export type RollupOptions<P extends string = string, W extends object = object> = (
  OverField<P> | (Only<'count', P> & { readonly store?: ColumnOptions })
) & { readonly where?: W };

type RollupDecorator<P extends string, Rows extends string, W> = <T extends object>(
  target: Unless<PathProblem<T, P> | WhereProblem<RowsOf<T, Rows>, W>, T>,
  property: string,
) => void;

/**
 * Keeps an aggregate over related rows in a column: `sum`, `avg`, `min`, `max` or `countDistinct`
 * of `'relation.field'`, or `count` of `'relation'`. The path may cross several relations. With no
 * rows, sums and counts are 0 and the others null. NULLs and soft-deleted rows don't count.
 *
 * @example
 * \@Rollup({ sum: 'lines.amount', where: { posted: true }, store: decimal(14, 2) })
 * readonly cost!: Decimal;
 *
 * \@Rollup({ count: 'lines' })
 * readonly lineCount!: number;
 */
export function Rollup<const P extends string, W extends object = object>(
  options: RollupOptions<P, W> & { readonly count: P },
): RollupDecorator<P, `${P}.*`, W>;
export function Rollup<const P extends string, W extends object = object>(
  options: RollupOptions<P, W>,
): RollupDecorator<P, P, W>;
export function Rollup(options: Partial<RollupOptions> = {}): unknown {
  return (target: object, property: string, descriptor?: PropertyDescriptor): void => {
    const decorated = new DecoratedMember('@Rollup()', target, property);
    const given = AGGREGATES.filter((name) => options[name] !== undefined);
    const [aggregate = 'sum'] = given;
    const { [aggregate]: path = '', where } = options;
    const store = options.store ?? (aggregate === 'count' ? { type: 'integer' } : {});

    decorated.require(
      !descriptor?.get && typeof descriptor?.value !== 'function',
      `is not a field. Declare a rollup as "readonly ${property}!: number".`,
    );
    decorated.require(
      given.length === 1,
      `has ${given.length === 0 ? 'no aggregate' : given.join(' and ')}. Give @Rollup exactly one of ${AGGREGATES.join(', ')}.`,
    );
    decorated.requireKnown(options, [...AGGREGATES, 'where', 'store']);
    decorated.require(
      typeof path === 'string' && path !== '',
      `needs a path for "${aggregate}", such as '${aggregate === 'count' ? 'lines' : 'lines.amount'}'.`,
    );
    decorated.require(
      where === undefined || (typeof where === 'object' && where !== null),
      'has an invalid "where". Give find options, such as where: { posted: true }.',
    );
    decorated.requireColumn(store);
    declareMember({ ...decorated, kind: 'rollup', dependsOn: [] });
    registerStored(decorated.owner, {
      kind: 'rollup',
      property,
      store,
      hasDefaultStore: !options.store,
      aggregate,
      path,
      where,
    });
  };
}
