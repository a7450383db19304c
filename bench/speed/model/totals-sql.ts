import type { Amounts } from '../trial';

/** SQLite adds decimals as doubles, so a hand-written sum has to round. */
export function exact(amounts: Amounts, sum: string): string {
  return amounts === 'decimal' ? `round(${sum}, 2)` : sum;
}

/** Defines `fresh (id, own, below, total)`: one pass over the lines, then sums climb the tree. */
export function withFreshTotals(amounts: Amounts): string {
  const amount = amounts === 'derived' ? 'quantity * price' : 'amount';
  const sum = (of: string): string => exact(amounts, `sum(${of})`);
  return `WITH RECURSIVE
    booked AS (SELECT account_id, sum(${amount}) AS own FROM line GROUP BY account_id),
    shares (id, parent_id, own, share) AS (
      SELECT id, parent_id, coalesce(booked.own, 0), coalesce(booked.own, 0)
      FROM account LEFT JOIN booked ON account_id = id
      UNION ALL
      SELECT account.id, account.parent_id, 0, share
      FROM shares JOIN account ON account.id = shares.parent_id WHERE share <> 0),
    fresh AS (
      SELECT id, ${sum('own')} AS own, ${sum('share - own')} AS below, ${sum('share')} AS total
      FROM shares GROUP BY id)`;
}

export const IS_STALE = `fresh.id = account.id AND
  (account.own, account.below, account.total) <> (fresh.own, fresh.below, fresh.total)`;

export function rebuildAccountsSql(amounts: Amounts): string {
  return `${withFreshTotals(amounts)}
    UPDATE account SET own = fresh.own, below = fresh.below, total = fresh.total
    FROM fresh WHERE ${IS_STALE}`;
}
