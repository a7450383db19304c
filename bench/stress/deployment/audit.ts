import type { DataSource } from 'typeorm';
import { scalar } from '../../support/connection';
import { TAX_FACTOR } from './releases';
import { UNTOUCHED } from './seed';

const AMOUNT = `round(quantity * "unitPrice" * ${TAX_FACTOR}, 2)`;

/** The new release's values, from the raw inputs alone. */
const WRONG_VALUES = `WITH RECURSIVE
  within (top, id) AS (
    SELECT id, id FROM account
    UNION ALL SELECT top, account.id FROM within JOIN account ON "parentId" = within.id),
  costs AS (
    SELECT account.id, coalesce(sum(${AMOUNT}) FILTER (WHERE posted), 0) AS cost, max(${AMOUNT}) AS largest
    FROM account LEFT JOIN cost_line ON "accountId" = account.id GROUP BY account.id),
  results AS (
    SELECT top AS id, sum("allowedCost" - cost) AS result,
      coalesce(sum("allowedCost" - cost) FILTER (WHERE id <> top), 0) AS below
    FROM within JOIN account USING (id) JOIN costs USING (id) GROUP BY top),
  pairs (field, id, stored, expected) AS (
    SELECT field, id, stored, expected
    FROM account JOIN costs USING (id) JOIN results USING (id),
      LATERAL (VALUES
        ('Account.postedCost', "postedCost", cost),
        ('Account.largestLine', "largestLine", largest),
        ('Account.childrenResult', "childrenResult", below),
        ('Account.result', account.result, results.result)
      ) AS fields (field, stored, expected)
    UNION ALL
    SELECT 'CostLine.amount', id, amount, ${AMOUNT} FROM cost_line)
  SELECT format('%s is wrong in %s rows, the first being row %s: %s', field, count(*), min(id),
    (array_agg(format('%L, not %L', stored, expected) ORDER BY id))[1]) AS problem
  FROM pairs WHERE stored IS DISTINCT FROM expected GROUP BY field ORDER BY field`;

export async function findWrongValues(bare: DataSource): Promise<string[]> {
  const rows = await bare.query<{ problem: string }[]>(WRONG_VALUES);
  return rows.map(({ problem }) => problem);
}

/** A digest of the inputs of the lines that are in no server's ledger. */
export function digestUntouched(bare: DataSource): Promise<unknown> {
  return scalar(
    bare,
    `SELECT sum(hashtext((id, quantity, "unitPrice", posted, "accountId")::text))::text
      FROM cost_line WHERE description = '${UNTOUCHED}'`,
  );
}
