import assert from 'node:assert/strict';
import type { DataSource } from 'typeorm';
import { scalar } from '../../support/connection';
import type { Amounts } from '../trial';

export const IN_CENTS = 'CAST(round(amount * 100) AS bigint)';

/** Shares no SQL with any contender: it walks down the tree, and adds whole cents. */
export const WITH_TRUTH = `WITH RECURSIVE
  subtree (top, id) AS (
    SELECT id, id FROM account
    UNION ALL SELECT top, account.id FROM subtree JOIN account ON parent_id = subtree.id),
  booked AS (SELECT account_id, sum(${IN_CENTS}) AS cents FROM line GROUP BY account_id),
  truth AS (
    SELECT top AS id,
      coalesce(sum(cents) FILTER (WHERE id = top), 0) / 100.0 AS own,
      coalesce(sum(cents) FILTER (WHERE id <> top), 0) / 100.0 AS below,
      coalesce(sum(cents), 0) / 100.0 AS total
    FROM subtree LEFT JOIN booked ON account_id = id GROUP BY top)`;

export async function assertTotals(bare: DataSource, amounts: Amounts): Promise<void> {
  const wrong = await bare.query<object[]>(`${WITH_TRUTH}
    SELECT account.*, truth.total AS expected FROM account JOIN truth USING (id)
    WHERE (account.own, account.below, account.total)
      IS DISTINCT FROM (truth.own, truth.below, truth.total) LIMIT 3`);
  assert.deepEqual(wrong, [], `Wrong totals: ${JSON.stringify(wrong)}`);
  if (amounts !== 'derived') return;
  const sql = 'SELECT count(*) FROM line WHERE amount IS DISTINCT FROM quantity * price';
  assert.equal(Number(await scalar(bare, sql)), 0, 'Wrong amounts');
}
