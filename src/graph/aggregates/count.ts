import { type Aggregate, fromTotals } from './aggregate';
import { givesNumber } from './type-checks';

export const count: Aggregate = {
  ...fromTotals('count'),
  isOwnResult: true,
  checkTypes: givesNumber,
  valueFrom: ([rows], make) => make.number(rows ?? 0),
};
