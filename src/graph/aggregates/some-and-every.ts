import { type Aggregate, fromTotals } from './aggregate';
import { givesBoolean } from './type-checks';

export const some: Aggregate = {
  ...fromTotals('count'),
  checkTypes: givesBoolean,
  valueFrom: ([matches], make) => make.boolean(Number(matches) > 0),
};

export const every: Aggregate = {
  ...fromTotals('count'),
  checkTypes: givesBoolean,
  countsFailures: true,
  valueFrom: ([failures], make) => make.boolean(!(Number(failures) > 0)),
};
