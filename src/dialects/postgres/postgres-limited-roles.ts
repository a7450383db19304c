import { randomUUID } from 'node:crypto';
import { JOURNAL } from '../journal';
import { DELETED_ENTRIES, EMPTY_PAGE, deleteSql, pageSql } from './postgres-journal-page';
import type { GuardFunction } from './postgres-site';
import { IS_OWN, WRITERS } from './postgres-writers';

/**
 * A limited role puts this in the `error` column of the entries that it leaves for after its commit.
 * Showing it again gets those entries back, and no others. Any role with full rights can take them too.
 */
export const RECEIPT = randomUUID();

interface OwnerFunction {
  readonly role: GuardFunction;
  /** The first argument is the oid of the function's schema. */
  readonly takes: string;
  readonly returns: string;
  readonly statements: readonly string[];
}

/** Inside these functions `current_user` is their owner. */
const CALLER = `coalesce(nullif(current_setting('role'), 'none'), session_user)`;

/**
 * The guard's functions for a role that may only insert into the journal. They run as its owner.
 *
 * - `take` removes and returns the transaction's own entries, or with a receipt those that bear it.
 *   It returns NULL if there are some that the caller may not have.
 * - `reclaim` tells which of some values were set aside. It makes their entries pending and doesn't
 *   delete them, so a caller that then computes nothing can't hide a stale value.
 * - `disown` leaves the transaction's own entries for later, under a receipt.
 * - `forget` removes the notes of some owners' totals, which are then computed from their rows.
 *
 * @param tables SQL for the oids of the watched tables.
 */
export function limitedRoleFunctions(tables: string): OwnerFunction[] {
  // After a cascade, even a transaction's own entries may be about rows that a policy hides from it.
  const isRefused = `NOT has_table_privilege(${CALLER}, '${JOURNAL}'::regclass, 'INSERT')
    OR EXISTS (SELECT FROM pg_class WHERE oid = ANY(${tables}) AND relrowsecurity)`;
  const takeWhere = (test: string, lock = ''): string =>
    `IF EXISTS (SELECT FROM ${JOURNAL} WHERE ${test}) THEN
    IF ${isRefused} THEN RETURN NULL; END IF;
    DECLARE page json; BEGIN
      WITH ${deleteSql(JOURNAL, `${test} LIMIT $2${lock}`)}
      SELECT ${pageSql(JOURNAL, DELETED_ENTRIES)} INTO page;
      RETURN page;
    END;
  END IF;`;

  return [
    {
      role: 'take',
      takes: 'oid, integer, text',
      returns: 'json',
      statements: [
        takeWhere(IS_OWN),
        'IF $3 IS NOT NULL THEN',
        takeWhere(`writer = ${WRITERS.anyone} AND error = $3`, ' FOR UPDATE SKIP LOCKED'),
        'END IF;',
        `RETURN ${EMPTY_PAGE};`,
      ],
    },
    {
      role: 'reclaim',
      takes: 'oid, text, text[]',
      returns: 'text[] SET plan_cache_mode = force_custom_plan',
      statements: [
        `IF ${isRefused} THEN RAISE insufficient_privilege; END IF;`,
        `DECLARE keys text[]; BEGIN
    WITH reclaimed AS (UPDATE ${JOURNAL} SET writer = ${WRITERS.anyone}, error = NULL
      WHERE writer = ${WRITERS.setAside} AND topic = $2 AND key = ANY($3) RETURNING key)
    SELECT array_agg(key) INTO keys FROM reclaimed;
    RETURN keys;
  END;`,
      ],
    },
    {
      role: 'forget',
      takes: 'oid, text, text[]',
      returns: 'void SET plan_cache_mode = force_custom_plan',
      statements: [
        `IF ${isRefused} THEN RAISE insufficient_privilege; END IF;`,
        `DELETE FROM ${JOURNAL} WHERE writer = ${WRITERS.totals} AND topic = $2 AND key = ANY($3);`,
      ],
    },
    {
      role: 'disown',
      takes: 'oid, text',
      returns: 'void',
      statements: [
        `UPDATE ${JOURNAL} SET writer = ${WRITERS.anyone}, delta = NULL, error = $2 WHERE ${IS_OWN};`,
      ],
    },
  ];
}
