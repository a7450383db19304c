import type { Table } from '../../graph/model';
import { NAME_PREFIX } from '../journal';
import type { PostgresClient } from './postgres-client';
import type { PostgresSyntax } from './postgres-syntax';

/** What the engine needs to know to compute for a role from which row-level security hides rows. */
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

// A policy may read a setting through functions or other tables' policies. So collect every string in
// any policy or function that looks like a setting's name. Names that the session hasn't set are ignored.
const SETTING_NAMES = `SELECT DISTINCT (regexp_matches(code, '''([a-z_][a-z0-9_]*(?:[.][a-z0-9_]+)+)''', 'gi'))[1] FROM (
  SELECT pg_get_expr(polqual, polrelid) FROM pg_policy WHERE NOT starts_with(polname, '${NAME_PREFIX}')
  UNION ALL SELECT coalesce(nullif(prosrc, ''), pg_get_functiondef(p.oid)) FROM pg_proc p JOIN pg_language l ON l.oid = prolang
    WHERE lanname NOT IN ('c', 'internal') AND prokind = 'f' AND prorettype <> 'trigger'::regtype AND NOT starts_with(proname, '${NAME_PREFIX}')
      AND pronamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)) AS texts (code)`;

/** Reads the `Rights` of a connection's role. A data source has one reader. */
export class RightsReader {
  private settingNames: string[] | undefined;
  private readonly namesSet = new Set<string>();

  constructor(
    private readonly syntax: PostgresSyntax,
    private readonly tables: readonly Table[],
  ) {}

  /** A migration may have changed the policies. */
  forget(): void {
    this.settingNames = undefined;
  }

  /** A policy may put a setting's name together from parts, so note those that the application sets too. */
  noteSettingsIn(sql: string): void {
    for (const [, name] of sql.matchAll(
      /(?:set_config\s*\(\s*'|\bset\s+local\s+"?)(\w+\.[\w.]+)/gi,
    ))
      this.namesSet.add(name);
  }

  async read(client: PostgresClient, journal: string): Promise<Rights> {
    const { syntax, tables } = this;
    this.settingNames ??= (await client.all<[string]>(SETTING_NAMES)).flat();
    return client.preparedJson<Rights>(
      `WITH watched AS (SELECT c.*, given.name FROM unnest(${syntax.oids(tables)}, $2::text[]) AS given (id, name) JOIN pg_class c ON c.oid = id),
      journal AS (SELECT oid, relowner FROM pg_class WHERE oid = to_regclass($1)),
      policy AS (SELECT name, test FROM watched JOIN pg_policy ON polrelid = watched.oid,
          LATERAL (VALUES (pg_get_expr(polqual, polrelid)), (pg_get_expr(polwithcheck, polrelid))) AS tests (test)
        WHERE test IS NOT NULL AND polcmd <> 'd'
          AND EXISTS (SELECT FROM unnest(polroles) AS role WHERE CASE role WHEN 0 THEN true ELSE pg_has_role(role, 'USAGE') END))
      SELECT
        (SELECT rolname FROM pg_roles r, journal
          WHERE (r.oid = journal.relowner OR r.rolname = session_user OR r.rolbypassrls) AND ${MAY_BECOME} AND ${SEES_ALL}
            AND has_table_privilege(r.oid, journal.oid, 'DELETE')
          ORDER BY r.oid <> journal.relowner, r.rolname <> session_user, r.rolname LIMIT 1) AS seer,
        EXISTS (SELECT FROM journal, pg_trigger t, pg_proc p, pg_roles r
          WHERE t.tgrelid = journal.oid AND p.oid = t.tgfoid AND p.prosecdef AND r.oid = p.proowner AND ${SEES_ALL}) AS "journalCanTell",
        (SELECT json_object_agg(name, current_setting(name, true)) FROM unnest($3::text[]) AS name
          WHERE current_setting(name, true) IS NOT NULL) AS settings,
        (SELECT json_object_agg(name, (SELECT min(test) FROM policy WHERE policy.name = watched.name HAVING count(DISTINCT test) = 1))
          FROM watched WHERE row_security_active(oid)) AS policies`,
      journal,
      tables.map(({ name }) => name),
      [...this.settingNames, ...this.namesSet],
    );
  }
}
