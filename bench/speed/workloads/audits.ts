import assert from 'node:assert/strict';
import { databaseOf } from '../databases';
import { assertTotals } from '../model/check';
import type { CreateWorkload } from './workload';

const ONE_IN_100 = 'id % 100 = 1';

/** Has to find the one account in 100 whose total is off. */
export const verify: CreateWorkload = async ({ contender, dataSource, bare, amounts }) => {
  const shift = (by: number): Promise<void> =>
    databaseOf(bare).withoutTriggers(bare, [
      `UPDATE account SET total = round(total + ${by}, 2) WHERE ${ONE_IN_100}`,
    ]);
  await shift(1);
  let found: unknown[] = [];
  return {
    run: async () => (found = await contender.verify!(dataSource, amounts)),
    async check() {
      const damaged = await bare.query<{ id: number }[]>(
        `SELECT id FROM account WHERE ${ONE_IN_100}`,
      );
      assert.deepEqual(new Set(found), new Set(damaged.map(({ id }) => id)));
      await shift(-1);
    },
  };
};

/** Has to repair every account and, where amounts are derived, one line in 100. */
export const rebuild: CreateWorkload = ({ contender, dataSource, bare, amounts }) => {
  const database = databaseOf(bare);
  const damage = ['UPDATE account SET own = 0, below = 0, total = 0'];
  if (amounts === 'derived') damage.push(`UPDATE line SET amount = 0 WHERE ${ONE_IN_100}`);
  return {
    async beforeEach() {
      await database.withoutTriggers(bare, damage);
      await database.tidy(bare);
    },
    run: () => contender.rebuild!(dataSource, amounts),
    check: () => assertTotals(bare, amounts),
  };
};
