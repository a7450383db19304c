import { FORMAT, JOURNAL, NAME_PREFIX } from '../journal';
import type { TriggerSet } from '../triggers';
import {
  type SqlFunction,
  USES_INDEXES,
  createFunctionsSql,
  dropFunctionsSql,
  grantExecuteSql,
  lookFirstIn,
} from './postgres-functions';
import { DELETED_ENTRIES, deleteSql, pageSql } from './postgres-journal-page';
import type { PostgresSyntax } from './postgres-syntax';
import { IS_OWN } from './postgres-writers';

/**
 * A process calls this function without looking it up, so its name has no digest, and it changes only
 * with the format. The name ends in the number of its triggers, as that of every set does.
 */
export const TAKE_FUNCTION = `${NAME_PREFIX}v${FORMAT}_take_0`;

/** Takes the oid of its schema, the most entries to return, and the lowest writer for `pageSql`. */
const TAKE: SqlFunction = {
  name: TAKE_FUNCTION,
  takes: 'oid, integer, bigint',
  traits: `RETURNS json LANGUAGE plpgsql ${USES_INDEXES} SET plan_cache_mode = force_generic_plan`,
  body: `
DECLARE
  entries json;
BEGIN
  ${lookFirstIn('$1')}
  IF EXISTS (SELECT FROM ${JOURNAL} WHERE ${IS_OWN}) THEN
    WITH ${deleteSql(JOURNAL, `${IS_OWN} LIMIT $2`)}
    SELECT ${DELETED_ENTRIES} INTO entries;
  END IF;
  RETURN ${pageSql(JOURNAL, 'entries', '$3')};
END
`,
};

/**
 * The function that takes a transaction's own entries, with its caller's rights. A plain statement
 * that held the DELETE would be refused in a read-only transaction, or to a role without that right,
 * even with nothing to delete. It could also keep a plan that was made for an empty journal.
 */
export function takeFunction(syntax: PostgresSyntax): TriggerSet {
  return {
    name: TAKE_FUNCTION,
    table: JOURNAL,
    size: 0,
    create: [...createFunctionsSql([TAKE], syntax), grantExecuteSql([TAKE], syntax)],
    drop: [dropFunctionsSql([TAKE], syntax)],
  };
}
