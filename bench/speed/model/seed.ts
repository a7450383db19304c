import type { DataSource } from 'typeorm';
import { runAll } from '../../support/connection';
import type { Dataset } from '../trial';
import { rebuildAccountsSql } from './totals-sql';

const LEVELS = 6;
const LINES_PER_LEAF = 100;
export const NOTES = 1000;

interface Level {
  readonly firstId: number;
  readonly size: number;
}

/** Fills empty tables, and leaves every total right. */
export async function seed(bare: DataSource, dataset: Dataset): Promise<void> {
  const levels = levelsOf(dataset);
  const isGenerated = bare.getMetadata('line').findColumnWithPropertyName('amount')!.asExpression;
  await runAll(bare, [
    ...levels.map((level, depth) => insertAccountsSql(level, levels[depth - 1])),
    insertLinesSql(dataset, !isGenerated),
    `${series(NOTES)} INSERT INTO note (memo) SELECT 'Note ' || n FROM series`,
    rebuildAccountsSql(dataset.amounts),
  ]);
}

export function insertLinesSql(dataset: Dataset, withAmount: boolean): string {
  const { firstId, size } = levelsOf(dataset).at(-1)!;
  const [quantity, price] = ['(1 + n % 5)', '(1 + n % 37)'];
  const cents = dataset.amounts === 'decimal' ? ' + n % 100 / 100.0' : '';
  const values = {
    memo: `'Line ' || n`,
    quantity,
    price,
    account_id: dataset.crowded ? firstId : `${firstId} + n * ${size} / ${dataset.lines}`,
    ...(withAmount && { amount: `round(${quantity} * ${price}${cents}, 2)` }),
  };
  return `${series(dataset.lines)}
    INSERT INTO line (${Object.keys(values)}) SELECT ${Object.values(values)} FROM series`;
}

/** Each level is wider than the one above by the same factor. */
function levelsOf({ lines }: Dataset): Level[] {
  const leaves = Math.ceil(lines / LINES_PER_LEAF);
  let nextId = 1;
  return Array.from({ length: LEVELS }, (_, depth) => {
    const level = { firstId: nextId, size: Math.round(leaves ** (depth / (LEVELS - 1))) };
    nextId += level.size;
    return level;
  });
}

function insertAccountsSql({ firstId, size }: Level, above?: Level): string {
  const parent = above ? `${above.firstId} + n * ${above.size} / ${size}` : 'NULL';
  return `${series(size)} INSERT INTO account (id, name, parent_id, own, below, total)
    SELECT ${firstId} + n, 'Account ' || (${firstId} + n), ${parent}, 0, 0, 0 FROM series`;
}

function series(count: number): string {
  return `WITH RECURSIVE series (n) AS (
    SELECT CAST(0 AS bigint) UNION ALL SELECT n + 1 FROM series WHERE n + 1 < ${count})`;
}
