import type { EntityManager } from 'typeorm';
import { databaseNameOf } from '../databases';
import { plainEntities } from '../model/plain-entities';
import { rebuildAccountsSql } from '../model/totals-sql';
import type { Contender } from './contender';
import {
  type Line,
  type LineBatches,
  postgresLineBatches,
  sqliteLineBatches,
} from './line-batches';
import { contender as setBasedSql } from './set-based-sql';

const BATCHES = { sqlite: sqliteLineBatches, postgres: postgresLineBatches };

/** The accounts add up the amounts that are stored on the lines, as if no getter had made them. */
const STORED = 'integer';

/**
 * The least that a getter in JavaScript needs: every line travels there, and each amount that has
 * changed travels back. It has no journal and no entities to build, and SQL adds up the accounts.
 */
export const contender: Contender = {
  keepsTotals: true,

  dataSource: (options, amounts) =>
    setBasedSql.dataSource!({ ...options, entities: plainEntities(amounts) }, amounts),

  updateAll: (dataSource, update) =>
    dataSource.transaction(async (manager) => {
      await update(manager);
      await repair(manager);
    }),

  async verify(dataSource) {
    const ids: number[] = [];
    for await (const lines of repricedLines(batchesOf(dataSource.manager))) {
      ids.push(...lines.map(([id]) => id));
    }
    return [...ids, ...(await setBasedSql.verify!(dataSource, STORED))];
  },

  rebuild: (dataSource) => dataSource.transaction(repair),
};

async function repair(manager: EntityManager): Promise<void> {
  const batches = batchesOf(manager);
  for await (const lines of repricedLines(batches)) await batches.writeAmounts(lines);
  await manager.query(rebuildAccountsSql(STORED));
}

/** Yields the lines whose stored amount is wrong, each with the right one. */
async function* repricedLines(batches: LineBatches): AsyncGenerator<Line[]> {
  let lines = await batches.readAfter(0);
  while (lines.length > 0) {
    const repriced: Line[] = [];
    for (const [id, quantity, price, stored] of lines) {
      const amount = quantity * price;
      if (amount !== stored) repriced.push([id, quantity, price, amount]);
    }
    if (repriced.length > 0) yield repriced;
    lines = await batches.readAfter(lines.at(-1)![0]);
  }
}

function batchesOf(manager: EntityManager): LineBatches {
  return BATCHES[databaseNameOf(manager.dataSource)](manager);
}
