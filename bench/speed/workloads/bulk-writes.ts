import assert from 'node:assert/strict';
import { type EntityManager, LessThanOrEqual } from 'typeorm';
import { scalar } from '../../support/connection';
import { databaseOf } from '../databases';
import type { LineRow } from '../model/columns';
import { insertLinesSql } from '../model/seed';
import { editedInput } from './single-writes';
import { type Context, type CreateWorkload, type Workload, expectGrowth } from './workload';

const CHUNK = 1000;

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
  const sql = insertLinesSql(context, true);
  return inserting(context, () => context.dataSource.query(sql));
};

export const insertChunks: CreateWorkload = async (context) => {
  const { dataSource } = context;
  const originals = await dataSource.getRepository<LineRow>('line').find();
  return inserting(context, () =>
    dataSource.transaction(async (manager) => {
      for (let start = 0; start < originals.length; start += CHUNK) {
        const copies = originals
          .slice(start, start + CHUNK)
          .map(({ memo, quantity, price, amount, accountId }) => ({
            memo,
            quantity,
            price,
            amount,
            accountId,
          }));
        await manager
          .createQueryBuilder()
          .insert()
          .into('line')
          .values(copies)
          .updateEntity(false)
          .execute();
      }
    }),
  );
};

/** The last run's lines stay, so that the totals are checked with them. */
function inserting({ dataSource, bare, lines }: Context, run: Workload['run']): Workload {
  return {
    async beforeEach() {
      await dataSource.query(`DELETE FROM line WHERE id > ${lines}`);
      await databaseOf(bare).tidy(bare);
    },
    run,
    check: async () =>
      assert.equal(Number(await scalar(bare, 'SELECT count(*) FROM line')), 2 * lines),
  };
}
