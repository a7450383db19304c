import { declareMember } from '../reactive/members';
import {
  AGGREGATE_NAMES,
  type AggregateName,
  type AggregateOptions,
  type ListOptions,
  type Order,
  type OverRelation,
  signatureOf,
} from './aggregate-options';
import { DecoratedMember } from './decorated-member';
import type { OrderProblem, PathProblem, RowsOf, Unless, WhereProblem } from './paths';
import { registerStored } from './registry';

/**
 * One aggregate with its path, the column that keeps it, and perhaps a filter on the aggregated
 * rows in the form of TypeORM's find options. By default `count` is stored as an integer, and `some`
 * and `every` as a boolean.
 *
 * @example
 * const options: RollupOptions = { max: 'lines.amount', store: decimal(14, 2) };
 */
export type RollupOptions<
  P extends string = string,
  W extends object = object,
  O extends Order = Order,
> = AggregateOptions<AggregateName, P, W, O> & {
  /** Inserts the owner that a row names, if it doesn't exist. This makes a summary table. */
  readonly insertMissing?: boolean;
};

type RollupDecorator<P extends string, Rows extends string, W, O> = <T extends object>(
  target: Unless<
    PathProblem<T, P> | WhereProblem<RowsOf<T, Rows>, W> | OrderProblem<RowsOf<T, Rows>, O>,
    T
  >,
  property: string,
) => void;

const EXAMPLES = { order: `order: { placedAt: 'ASC' }`, where: 'where: { paid: true }' };

/**
 * Keeps an aggregate over related rows in a column: `sum`, `avg`, `min`, `max`, `countDistinct`,
 * `first`, `last` or `list` of `'relation.field'`, or `count`, `some` or `every` of `'relation'`.
 * The path may cross several relations. Soft-deleted rows don't count.
 *
 * @example
 * \@Rollup({ sum: 'lines.amount', where: { posted: true }, store: decimal(14, 2) })
 * readonly cost!: Decimal;
 *
 * \@Rollup({ last: 'orders.status', order: { placedAt: 'ASC' }, store: { type: 'text' } })
 * readonly lastStatus!: string | null;
 *
 * \@Rollup({ some: 'orders', where: { paid: false } })
 * readonly owesMoney!: boolean;
 */
export function Rollup<const P extends string, W extends object = object>(
  options: RollupOptions<P, W> & OverRelation<P>,
): RollupDecorator<P, `${P}.*`, W, Order>;
export function Rollup<
  const P extends string,
  W extends object = object,
  const O extends Order = Order,
>(options: RollupOptions<P, W, O>): RollupDecorator<P, P, W, O>;
export function Rollup(options: Partial<RollupOptions> = {}): unknown {
  return (target: object, property: string, descriptor?: PropertyDescriptor): void => {
    const decorated = new DecoratedMember('@Rollup()', target, property);
    const given = AGGREGATE_NAMES.filter((name) => options[name] !== undefined);
    const [aggregate = 'sum'] = given;
    const signature = signatureOf(aggregate);
    const { [aggregate]: path = '', where, order, distinct, limit, separator } = options;
    const { store = signature.defaultStore ?? {}, insertMissing } = options;

    decorated.requireField(descriptor, 'a rollup');
    decorated.require(
      given.length === 1,
      `has ${given.length === 0 ? 'no aggregate' : given.join(' and ')}. Give @Rollup exactly one of ${AGGREGATE_NAMES.join(', ')}.`,
    );
    const known = [aggregate, 'where', ...(signature.options ?? []), 'insertMissing', 'store'];
    const present = Object.entries(options).filter(([, value]) => value !== undefined);
    decorated.requireKnown(Object.fromEntries(present), known);
    decorated.require(
      typeof path === 'string' && path !== '',
      `needs a path for "${aggregate}", such as '${signature.takesRelation ? 'lines' : 'lines.amount'}'.`,
    );
    const { requires } = signature;
    decorated.require(
      !requires || options[requires] !== undefined,
      `needs "${requires}" beside "${aggregate}", as in ${EXAMPLES[requires!]}.`,
    );
    decorated.requireFindOptions({ where, order });
    decorated.requireFlags({ distinct, insertMissing });
    checkList(decorated, options);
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
      order,
      distinct,
      limit,
      separator,
      insertMissing,
    });
  };
}

function checkList(decorated: DecoratedMember, { limit, separator }: ListOptions): void {
  decorated.require(
    limit === undefined || (Number.isSafeInteger(limit) && limit > 0),
    'has an invalid "limit". Give a positive whole number.',
  );
  decorated.require(
    separator === undefined || typeof separator === 'string',
    `has an invalid "separator". Give text, such as ', '.`,
  );
}
