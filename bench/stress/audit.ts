import type { DataSource } from 'typeorm';
import { status } from 'typeorm-computed';

/** Works from the raw inputs alone, in one statement and so in one snapshot. */
const WRONG_VALUES = `WITH RECURSIVE
  lineage (id, ancestors, path) AS (
    SELECT id, ARRAY[id], name FROM account WHERE "parentId" IS NULL
    UNION ALL
    SELECT account.id, ancestors || account.id, lineage.path || ' / ' || name
    FROM lineage JOIN account ON "parentId" = lineage.id),
  costs AS (
    SELECT account.id, coalesce(sum(quantity * "unitPrice"), 0) AS cost
    FROM account LEFT JOIN cost_line ON "accountId" = account.id AND posted GROUP BY account.id),
  results AS (
    SELECT top AS id, sum(share) AS result, coalesce(sum(share) FILTER (WHERE id <> top), 0) AS below
    FROM (
      SELECT id, unnest(ancestors) AS top,
        CASE kind WHEN 'cost-control' THEN "allowedCost" - cost ELSE 0 END AS share
      FROM lineage JOIN account USING (id) JOIN costs USING (id)) AS shares
    GROUP BY top),
  pairs (field, id, stored, expected) AS (
    SELECT field, id, stored, expected
    FROM account JOIN costs USING (id) LEFT JOIN lineage USING (id) LEFT JOIN results USING (id),
      LATERAL (VALUES
        ('Account.postedCost', to_jsonb("postedCost"), to_jsonb(cost)),
        ('Account.childrenResult', to_jsonb("childrenResult"), to_jsonb(below)),
        ('Account.result', to_jsonb(account.result), to_jsonb(results.result)),
        ('Account.path', to_jsonb(account.path), to_jsonb(lineage.path))
      ) AS fields (field, stored, expected)
    UNION ALL
    SELECT 'CostLine.amount', id, to_jsonb(amount), to_jsonb(quantity * "unitPrice") FROM cost_line)
  SELECT format('%s of row %s is %s, not %s', field, id, stored, expected) AS problem
  FROM pairs WHERE stored IS DISTINCT FROM expected`;

export async function findWrongValues(dataSource: DataSource): Promise<string[]> {
  const rows = await dataSource.query<{ problem: string }[]>(WRONG_VALUES);
  return rows.map(({ problem }) => problem);
}

export async function findUnfinishedWork(dataSource: DataSource): Promise<string[]> {
  const { pending, setAside } = await status(dataSource);
  return [
    ...(pending > 0 ? [`${pending} journal entries are still waiting`] : []),
    ...setAside.map((value) => `Set aside: ${JSON.stringify(value)}`),
  ];
}
