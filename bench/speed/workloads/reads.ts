import assert from 'node:assert/strict';
import { WITH_TRUTH } from '../model/check';
import type { CreateWorkload } from './workload';

export const TOP = 20;

export const find: CreateWorkload = ({ dataSource, touches }) => {
  let found = 0;
  return {
    async run() {
      const lines = await dataSource.getRepository('line').find({ take: touches });
      found += lines.length;
      return lines;
    },
    check: (runs) => assert.equal(found, runs * touches!),
  };
};

export const top: CreateWorkload = ({ contender, dataSource, bare, amounts }) => {
  let largest: { total: unknown }[] = [];
  const totals = (rows: typeof largest): number[] => rows.map(({ total }) => Number(total));
  return {
    run: async () => (largest = await contender.largestAccounts!(dataSource, amounts, TOP)),
    async check() {
      const sql = `${WITH_TRUTH} SELECT total FROM truth ORDER BY total DESC LIMIT ${TOP}`;
      assert.deepEqual(totals(largest), totals(await bare.query(sql)));
    },
  };
};
