import { withFreshTotals } from '../model/totals-sql';
import type { Contender } from './contender';
import { contender as plain } from './plain';
import { withoutJit } from './without-jit';

/** Stores nothing. One query for all accounts beats a `@VirtualColumn`'s subquery for each. */
export const contender: Contender = {
  dataSource: (options, amounts) => plain.dataSource(withoutJit(options), amounts),
  largestAccounts: (dataSource, amounts, count) =>
    dataSource.query(`${withFreshTotals(amounts)}
      SELECT id, name, parent_id, fresh.total FROM fresh JOIN account USING (id)
      ORDER BY fresh.total DESC LIMIT ${count}`),
};
