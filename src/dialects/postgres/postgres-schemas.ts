import { ComputedError } from '../../errors';
import { unique } from '../../graph/collections';
import type { Table } from '../../graph/model';
import { FORMAT_1_JOURNAL } from '../format-1/format-1-journal';
import { JOURNAL, NAME_PREFIX } from '../journal';
import { quote } from '../sql/syntax';
import type { Schemas, Tenant } from '../tenants';
import type { PostgresCatalog } from './postgres-catalog';
import type { PostgresClient } from './postgres-client';
import { denial, hasFullRightsSql } from './postgres-grants';
import { NOTED, settingSql } from './postgres-settings';
import { hasOverdueSql } from './postgres-notes';
import type { PostgresSyntax } from './postgres-syntax';
import { IS_BACKFILL, WRITERS } from './postgres-writers';

/** What the connection reaches at this moment. */
export interface Look {
  readonly schema: string;
  readonly schemaOid: number;
  /** The search path with "$user" resolved, so that it stays the same under another role. */
  readonly path: string;
  /** The setting `role`, which is 'none' unless the role has been switched. */
  readonly role: string;
  readonly user: string;
  readonly isLimited: boolean;
  readonly isReadOnly: boolean;
  readonly journal: string | null;
  readonly guard: string | null;
  readonly hasTables: boolean;
  readonly hasPartitions: boolean;
  readonly isRestricted: boolean;
  readonly isProtected: boolean;
  readonly isExposed: boolean;
  /** The other schemas in which this transaction has made entries, and may take them. */
  readonly written: string[];
}

interface FoundJournal {
  readonly tenant: Tenant | undefined;
  readonly user: string;
  /** The role may not take other writers' entries. */
  readonly isDenied: boolean;
  /** Its name in SQL. */
  readonly journal: string;
  /** A plain query can't tell whether it is busy: a policy hides entries, or a partition may have been dropped. */
  readonly needsVisit: boolean;
}

const PATH = `array_to_string(ARRAY(SELECT quote_ident(name) FROM unnest(current_schemas(false)) AS name), ', ')`;

const EXPOSES_JOURNAL = `journal.relname = '${JOURNAL}' AND relrowsecurity
  AND (NOT journal.relrowsecurity OR relforcerowsecurity AND NOT journal.relforcerowsecurity)`;

const JOURNAL_IN_HOME = `SELECT oid, relname, relrowsecurity, relforcerowsecurity FROM pg_class WHERE relnamespace = home.oid
  AND relname IN ('${JOURNAL}', '${FORMAT_1_JOURNAL}') ORDER BY relname DESC LIMIT 1`;

/** Finds out which schemas have a journal, and which of them a connection is pointed at. */
export class PostgresSchemas {
  constructor(
    private readonly client: PostgresClient,
    private readonly context: {
      readonly syntax: PostgresSyntax;
      readonly catalog: PostgresCatalog;
      readonly tables: readonly Table[];
    },
  ) {}

  /** @param takesWritten The caller will visit the schemas in `written`, so clear the note of them. */
  look(takesWritten = false): Promise<Look> {
    const { syntax, catalog, tables } = this.context;
    const watched = `FROM pg_class WHERE oid = ANY(${syntax.oids(tables)})`;
    const isLimited = `(${hasFullRightsSql('journal.oid')}) IS NOT TRUE`;
    const written = `ARRAY(SELECT nspname FROM pg_namespace n JOIN pg_class c ON relnamespace = n.oid AND relname = '${JOURNAL}'
      WHERE n.oid = ANY(string_to_array(btrim(noted, '[]'), '][')::oid[]) AND n.oid IS DISTINCT FROM home.oid
        AND has_schema_privilege(n.oid, 'USAGE') AND (has_table_privilege(c.oid, 'DELETE') OR ${isLimited}) ORDER BY 1)`;
    return this.client.preparedJson<Look>(
      `WITH before AS MATERIALIZED (SELECT ${settingSql(NOTED)} AS noted)
      SELECT home.nspname AS schema, home.oid::bigint AS "schemaOid", ${PATH} AS path, current_setting('role') AS role,
        current_user AS user, ${isLimited} AS "isLimited", current_setting('transaction_read_only')::boolean AS "isReadOnly",
        journal.relname AS journal, row_security_active(journal.oid) AS "isProtected",
        (SELECT min(tgname) FROM pg_trigger WHERE tgrelid = journal.oid AND starts_with(tgname, '${NAME_PREFIX}')) AS guard,
        EXISTS (SELECT ${watched}) AS "hasTables",
        EXISTS (SELECT ${watched} AND ${EXPOSES_JOURNAL}) AS "isExposed",
        EXISTS (SELECT ${watched} AND (relkind = 'p' OR relhassubclass)) AS "hasPartitions",
        EXISTS (SELECT ${watched} AND row_security_active(oid)) AS "isRestricted",
        ${syntax.followsSearchPath ? written : `'{}'::text[]`} AS written
        ${takesWritten ? `, set_config('${NOTED}', '', true)` : ''}
      FROM before LEFT JOIN pg_namespace AS home ON home.nspname = ${catalog.homeSql} LEFT JOIN LATERAL (${JOURNAL_IN_HOME}) AS journal ON true`,
    );
  }

  async list(schemas?: Schemas): Promise<(Tenant | undefined)[]> {
    if (schemas === undefined) return [undefined];
    return (await this.journalsIn(schemas)).map(({ tenant }) => tenant);
  }

  async listBusy(schemas?: Schemas): Promise<(Tenant | undefined)[]> {
    const journals = await this.journalsIn(schemas);
    // Without a journal, the visit will say what is wrong.
    if (journals.length === 0) return schemas === undefined ? [undefined] : [];
    const denied = journals.find(({ isDenied }) => isDenied);
    if (denied) throw denial(denied.journal, denied.user);
    const tests = journals.map(({ journal, needsVisit }) =>
      needsVisit
        ? 'true'
        : [`writer >= ${WRITERS.anyone}`, IS_BACKFILL]
            .map((test) => `(SELECT min(writer) FROM ${journal} WHERE ${test}) IS NOT NULL`)
            .concat(hasOverdueSql(journal))
            .join(' OR '),
    );
    const { busy } = await this.client.json<{ busy: boolean[] }>(
      `SELECT ARRAY[${tests.join(', ')}] AS busy`,
    );
    return journals.filter((_, index) => busy[index]).map(({ tenant }) => tenant);
  }

  /** The journal of each of these schemas, or else the connection's own. */
  private async journalsIn(schemas: Schemas | undefined): Promise<FoundJournal[]> {
    const { syntax, catalog, tables } = this.context;
    if (schemas !== undefined && !syntax.followsSearchPath) {
      throw new ComputedError(
        `This data source has the option schema: '${syntax.homeSchema}', so it reaches no other. Leave out 'schemas', or that option.`,
      );
    }
    const qualified = tables.filter(({ metadata }) => metadata.schema);
    const unqualified = tables.filter((table) => !qualified.includes(table));
    const isInHome = 'relnamespace = home.oid AND relname = ANY($1::name[])';
    const hasAllTables = `has_schema_privilege(home.oid, 'USAGE') AND (SELECT count(*) FROM pg_class WHERE ${isInHome}) = cardinality($1)`;
    const named = typeof schemas === 'object' ? schemas : [];
    const isChosen = schemas
      ? `(${schemas === 'all'} AND ${hasAllTables})`
      : `home.nspname = ${catalog.homeSql}`;
    const anyTable = (test: string): string =>
      `EXISTS (SELECT FROM pg_class WHERE (${isInHome} OR oid = ANY(${syntax.oids(qualified)})) AND (${test}))`;
    const needsVisit = `row_security_active(journal.oid) OR ${anyTable(`relkind = 'p' OR relhassubclass OR ${EXPOSES_JOURNAL}`)}`;
    // Under row-level security, a visit may take on another role that has the rights.
    const isDenied = `NOT (${hasFullRightsSql('journal.oid')} OR ${anyTable('relrowsecurity')})`;
    const { path, user, found } = await this.client.json<{
      path: string;
      user: string;
      found: [string, string, boolean, boolean][];
    }>(
      `SELECT ${PATH} AS path, current_user AS user, ARRAY(SELECT json_build_array(home.nspname, journal.relname, ${needsVisit}, ${isDenied})
        FROM pg_namespace AS home, LATERAL (${JOURNAL_IN_HOME}) AS journal
        WHERE home.nspname = ANY($2::name[]) OR ${isChosen} ORDER BY home.nspname) AS found`,
      unique(unqualified.map(({ metadata }) => metadata.tableName)),
      named,
    );

    const unknown = named.find((name) => !found.some(([schema]) => schema === name));
    if (unknown !== undefined) {
      throw new ComputedError(
        `There is no schema "${unknown}" with a journal. Check the name, or run the migrations in that schema.`,
      );
    }
    return found.map(([schema, journal, needsVisit, isDenied]) => ({
      tenant: schemas && { schema, settings: { search_path: pathFrom(schema, path) } },
      user,
      isDenied,
      journal: `${quote(schema)}.${journal}`,
      needsVisit,
    }));
  }
}

/** The rest of the path stays, for the sake of extensions and shared tables. */
export function pathFrom(schema: string, path: string): string {
  return [quote(schema), path].filter(Boolean).join(', ');
}
