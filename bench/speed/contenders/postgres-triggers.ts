const ADDED = 'SELECT account_id, amount FROM new_rows';
const REMOVED = 'SELECT account_id, -amount AS amount FROM old_rows';

/** Once a statement: a row trigger would write a new version of the root for every line. */
export function postgresTriggers(): string[] {
  return [
    ...trigger('insert', 'NEW TABLE AS new_rows', ADDED),
    ...trigger('delete', 'OLD TABLE AS old_rows', REMOVED),
    ...trigger(
      'update',
      'OLD TABLE AS old_rows NEW TABLE AS new_rows',
      `${ADDED} UNION ALL ${REMOVED}`,
    ),
  ];
}

function trigger(event: string, tables: string, changes: string): string[] {
  return [
    `CREATE FUNCTION line_${event}() RETURNS trigger LANGUAGE plpgsql SET jit = off AS $$ BEGIN
      WITH RECURSIVE
        deltas (id, own, delta) AS (
          SELECT account_id, sum(amount), sum(amount) FROM (${changes}) AS changes
          GROUP BY account_id HAVING sum(amount) <> 0
          UNION ALL
          SELECT (SELECT parent_id FROM account WHERE id = deltas.id), 0, delta
          FROM deltas WHERE id IS NOT NULL),
        sums AS (SELECT id, sum(own) AS own, sum(delta) AS delta FROM deltas GROUP BY id)
      UPDATE account
      SET own = account.own + sums.own, below = below + delta - sums.own, total = total + delta
      FROM sums WHERE account.id = sums.id AND account.id = ANY (ARRAY(SELECT id FROM sums));
      RETURN NULL;
    END $$`,
    `CREATE TRIGGER line_${event} AFTER ${event} ON line REFERENCING ${tables}
      FOR EACH STATEMENT EXECUTE FUNCTION line_${event}()`,
  ];
}
