import type { ColumnOptions } from 'typeorm';
import { declareMember } from '../reactive/members';
import type { Order } from './aggregate-options';
import { DecoratedMember } from './decorated-member';
import type { OrderProblem, PathProblem, Unless, WhereProblem } from './paths';
import { registerStored } from './registry';

/**
 * What a running total adds up, in which groups and in which order. `count` is stored as an integer
 * by default.
 *
 * @example
 * const options: RunningOptions = { count: true, per: 'playlist', order: { addedAt: 'ASC' } };
 */
export type RunningOptions<
  P extends string = string,
  W extends object = object,
  O extends Order = Order,
> = (
  | { readonly sum: P; readonly count?: undefined; readonly store: ColumnOptions }
  | { readonly count: true; readonly sum?: undefined; readonly store?: ColumnOptions }
) & {
  /** The to-one relations or columns that the rows of a group share. Without it, the table is one group. */
  readonly per?: P | readonly P[];
  /** NULLs come last, and the primary key breaks ties. */
  readonly order: O;
  /** The rows that add to the total. The others hold the total so far. */
  readonly where?: W;
};

/**
 * Keeps in a column the sum or count of a group's rows, up to and including this one.
 *
 * @example
 * \@Running({ sum: 'amount', per: 'account', order: { bookedOn: 'ASC' }, store: decimal(14, 2) })
 * readonly balance!: Decimal;
 */
export function Running<
  const P extends string,
  W extends object = object,
  const O extends Order = Order,
>(
  options: RunningOptions<P, W, O>,
): <T extends object>(
  target: Unless<PathProblem<T, P> | WhereProblem<T, W> | OrderProblem<T, O>, T>,
  property: string,
) => void;
export function Running(options: Partial<RunningOptions> = {}): unknown {
  return (target: object, property: string, descriptor?: PropertyDescriptor): void => {
    const decorated = new DecoratedMember('@Running()', target, property);
    const { sum, count, order, where } = options;
    const per = [options.per ?? []].flat();
    const store = options.store ?? (count ? { type: 'integer' } : {});

    decorated.requireField(descriptor, 'a running total');
    decorated.requireKnown(options, ['sum', 'count', 'per', 'order', 'where', 'store']);
    decorated.require(
      sum === undefined ? count === true : isName(sum) && count === undefined,
      `needs either the column to add up, as in sum: 'amount', or count: true.`,
    );
    decorated.require(
      per.every(isName),
      `has an invalid "per". Name a to-one relation or columns, as in per: 'account'.`,
    );
    decorated.require(order !== undefined, `needs "order", as in order: { bookedOn: 'ASC' }.`);
    decorated.requireFindOptions({ where, order });
    decorated.requireColumn(store);
    declareMember({ ...decorated, kind: 'rollup', dependsOn: [] });
    registerStored(decorated.owner, {
      kind: 'running',
      property,
      store,
      hasDefaultStore: !options.store,
      sum,
      per,
      order: order ?? {},
      where,
    });
  };
}

function isName(value: unknown): boolean {
  return typeof value === 'string' && value !== '';
}
