import type { Table } from '../../graph/table';
import type { PostgresClient } from './postgres-client';
import type { PostgresSyntax } from './postgres-syntax';

/** What can be done for a role from which row-level security hides rows. */
export interface Rights {
  /** A role that the connection may take on, and that sees every row. */
  readonly seer: string | null;
  /** The journal's triggers run as a role that sees every row, so they can tell when some are hidden. */
  readonly journalCanTell: boolean;
  /** The settings that the policies read, with their values. */
  readonly settings: Record<string, string> | null;
  /** By table: the one test that all its policies make, or null if they make several. */
  readonly policies: Record<string, string | null>;
}

const SEES_ALL = `(r.rolsuper OR r.rolbypassrls OR NOT EXISTS (SELECT FROM watched
  WHERE relrowsecurity AND (relforcerowsecurity OR NOT pg_has_role(r.oid, relowner, 'USAGE'))))`;

// Since version 16, a member of a role may be denied SET ROLE.
const MAY_BECOME = `pg_has_role(session_user, r.oid, CASE WHEN current_setting('server_version_num')::integer < 160000 THEN 'MEMBER' ELSE 'SET' END)`;

const SETTING_NAMES = `SELECT DISTINCT (regexp_matches(code, 'current_setting[ (]+''([a-z0-9_.]+)''', 'gi'))[1] AS name FROM (
  SELECT test FROM policy
  UNION ALL SELECT prosrc FROM policy JOIN pg_depend d ON d.classid = 'pg_policy'::regclass AND d.objid = policy.oid
    JOIN pg_proc p ON d.refclassid = 'pg_proc'::regclass AND p.oid = d.refobjid) AS texts (code)`;

export function readRights(
  client: PostgresClient,
  syntax: PostgresSyntax,
  tables: readonly Table[],
  journal: string,
): Promise<Rights> {
  return client.preparedJson<Rights>(
    `WITH watched AS (SELECT c.*, given.name FROM unnest(${syntax.oids(tables)}, $2::text[]) AS given (id, name) JOIN pg_class c ON c.oid = id),
    journal AS (SELECT oid, relowner FROM pg_class WHERE oid = to_regclass($1)),
    policy AS (SELECT p.oid, name, pg_get_expr(polqual, polrelid) AS test FROM watched JOIN pg_policy p ON polrelid = watched.oid
      WHERE polqual IS NOT NULL AND polcmd <> 'd' AND EXISTS (SELECT FROM unnest(polroles) AS role WHERE CASE role WHEN 0 THEN true ELSE pg_has_role(role, 'USAGE') END))
    SELECT
      (SELECT rolname FROM pg_roles r, journal
        WHERE (r.oid = journal.relowner OR r.rolname = session_user OR r.rolbypassrls) AND ${MAY_BECOME} AND ${SEES_ALL}
          AND has_table_privilege(r.oid, journal.oid, 'DELETE')
        ORDER BY r.oid <> journal.relowner, r.rolname <> session_user, r.rolname LIMIT 1) AS seer,
      EXISTS (SELECT FROM journal, pg_trigger t, pg_proc p, pg_roles r
        WHERE t.tgrelid = journal.oid AND p.oid = t.tgfoid AND p.prosecdef AND r.oid = p.proowner AND ${SEES_ALL}) AS "journalCanTell",
      (SELECT json_object_agg(name, coalesce(current_setting(name, true), '')) FROM (${SETTING_NAMES}) AS names WHERE name LIKE '%.%') AS settings,
      (SELECT json_object_agg(name, (SELECT min(test) FROM policy WHERE policy.name = watched.name HAVING count(DISTINCT test) = 1))
        FROM watched WHERE row_security_active(oid)) AS policies`,
    journal,
    tables.map(({ name }) => name),
  );
}
