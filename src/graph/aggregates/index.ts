import type { AggregateName } from '../../fields/aggregate-options';
import type { RollupField } from '../model';
import type { Aggregate } from './aggregate';
import { avg } from './avg';
import { count } from './count';
import { countDistinct } from './count-distinct';
import { first, last } from './first-and-last';
import { list } from './list';
import { max, min } from './min-and-max';
import { every, some } from './some-and-every';
import { sum } from './sum';

const AGGREGATES: Record<AggregateName, Aggregate> = {
  sum,
  count,
  avg,
  min,
  max,
  countDistinct,
  first,
  last,
  some,
  every,
  list,
};

export function aggregateOf({ aggregate }: RollupField): Aggregate {
  return AGGREGATES[aggregate];
}
