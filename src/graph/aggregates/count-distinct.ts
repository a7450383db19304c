import type { Aggregate } from './aggregate';
import { givesNumber } from './type-checks';

export const countDistinct: Aggregate = {
  step: 'occurrences',
  isOwnResult: true,
  checkTypes: givesNumber,
  select: (rows) => [rows.over(`CAST(count(DISTINCT ${rows.distinctValue}) AS TEXT)`)],
  valueFrom: ([values], make) => make.number(values ?? 0),
};
