import { type Aggregate, fromTotals } from './aggregate';
import { addsNumbers } from './type-checks';

export const avg: Aggregate = {
  ...fromTotals('sum', 'count'),
  checkTypes: addsNumbers,
  valueFrom: ([sum, count], make) => (Number(count) > 0 ? make.mean(sum, count) : make.none),
};
