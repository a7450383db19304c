import assert from 'node:assert/strict';
import { type EntityManager, LessThanOrEqual } from 'typeorm';
import { scalar } from '../../support/connection';
import { databaseOf } from '../databases';
import { insertLinesSql } from '../model/seed';
import { editedInput } from './single-writes';
import { type CreateWorkload, expectGrowth } from './workload';

export const update: CreateWorkload = async (context) => {
  const { contender, dataSource, bare, amounts, lines, touches } = context;
  const { input, sum } = editedInput(amounts);
  const value = amounts === 'decimal' ? `round(${input} + 1, 2)` : `${input} + 1`;
  const where = { id: LessThanOrEqual(touches ?? lines) };
  const send = (manager: EntityManager) => manager.update('line', where, { [input]: () => value });
  return {
    beforeEach: () => databaseOf(bare).tidy(bare),
    run: () => contender.updateAll?.(dataSource, send) ?? send(dataSource.manager),
    check: await expectGrowth(bare, sum, (touches ?? lines) * 100),
  };
};

/** One statement, so that TypeORM's own cost hides nothing. */
export const insertSelect: CreateWorkload = (context) => {
  const { dataSource, bare, lines } = context;
  const sql = insertLinesSql(context, true);
  return {
    // The last run's lines stay, so that the totals are checked with them.
    async beforeEach() {
      await dataSource.query(`DELETE FROM line WHERE id > ${lines}`);
      await databaseOf(bare).tidy(bare);
    },
    run: () => dataSource.query(sql),
    check: async () =>
      assert.equal(Number(await scalar(bare, 'SELECT count(*) FROM line')), 2 * lines),
  };
};
