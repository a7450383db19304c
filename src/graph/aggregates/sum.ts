import { type Aggregate, fromTotals } from './aggregate';
import { addsNumbers } from './type-checks';

export const sum: Aggregate = {
  ...fromTotals('sum'),
  isOwnResult: true,
  checkTypes: addsNumbers,
  valueFrom: ([total], make) => make.number(total ?? 0),
};
