import type { Backfill } from '../backfills';
import type { Entry } from '../journal';
import { IS_BACKFILL, OWN_ID, WRITERS } from './postgres-writers';

/** What each way of taking entries returns, as JSON. */
export interface JournalPage {
  readonly entries: Entry[] | null;
  readonly backfills: Backfill[];
  readonly hasSetAside: boolean;
  readonly hasBacklog: boolean;
}

export const EMPTY_PAGE = `json_build_object('entries', NULL, 'backfills', json_build_array(), 'hasSetAside', false, 'hasBacklog', false)`;

/** The entries that `deleteSql` has removed, for `pageSql`. */
export const DELETED_ENTRIES = `(SELECT json_agg(ARRAY[topic, key, delta::text]) FROM deleted)`;

/** A member of a WITH clause. @param claimed What follows WHERE to choose, limit and lock the entries. */
export function deleteSql(journal: string, claimed: string): string {
  return `deleted AS (DELETE FROM ${journal}
    WHERE ctid = ANY(ARRAY(SELECT ctid FROM ${journal} WHERE ${claimed})) RETURNING topic, key, delta)`;
}

/**
 * A `JournalPage` in SQL.
 *
 * @param lowest The lowest transaction id that may have left entries. Without it, no backlog is reported.
 */
export function pageSql(journal: string, entries: string, lowest?: string): string {
  // Unlike EXISTS, min() makes the planner use the index even where it expects many matches.
  const hasAny = (test: string): string =>
    `(SELECT min(writer) FROM ${journal} WHERE ${test}) IS NOT NULL`;
  const ofOthers = [
    `writer = ${WRITERS.anyone}`,
    `writer >= ${lowest} AND writer < ${OWN_ID}`,
    `writer > coalesce(${OWN_ID}, ${lowest} - 1)`,
  ];
  const backfills = `SELECT json_build_array(topic, min(writer) = ${WRITERS.unfilled}) FROM ${journal} WHERE ${IS_BACKFILL} GROUP BY topic`;
  return `json_build_object('entries', ${entries},
    'backfills', ARRAY(${backfills}),
    'hasSetAside', ${hasAny(`writer = ${WRITERS.setAside}`)},
    'hasBacklog', ${lowest ? ofOthers.map(hasAny).join('\n      OR ') : 'false'})`;
}
