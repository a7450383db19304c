import { DataSource } from 'typeorm';
import { IS_STALE, rebuildAccountsSql, withFreshTotals } from '../model/totals-sql';
import type { Contender } from './contender';
import { withoutJit } from './without-jit';

const IS_MISPRICED = 'amount IS DISTINCT FROM quantity * price';

/** Verifies and rebuilds inside the database. Like the library, it rewrites only what is wrong. */
export const contender: Contender = {
  keepsTotals: true,
  dataSource: (options) => new DataSource(withoutJit(options)),

  async verify(dataSource, amounts) {
    const lines =
      amounts === 'derived' ? `UNION ALL SELECT id FROM line WHERE ${IS_MISPRICED}` : '';
    const rows = await dataSource.query<{ id: number }[]>(`${withFreshTotals(amounts)}
      SELECT account.id FROM account, fresh WHERE ${IS_STALE} ${lines}`);
    return rows.map(({ id }) => id);
  },

  rebuild: (dataSource, amounts) =>
    dataSource.transaction(async (manager) => {
      if (amounts === 'derived') {
        await manager.query(`UPDATE line SET amount = quantity * price WHERE ${IS_MISPRICED}`);
      }
      await manager.query(rebuildAccountsSql(amounts));
    }),
};
