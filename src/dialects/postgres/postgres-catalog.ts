import { groupBy } from '../../graph/collections';
import type { Table } from '../../graph/model';
import { FORMAT_1_JOURNAL, isFormat1 } from '../format-1/format-1-journal';
import { DEFINITIONS, JOURNAL, NAME_PREFIX } from '../journal';
import { quote } from '../sql/syntax';
import {
  type InstalledSchema,
  type TriggerSet,
  formatOf,
  parseDefinitions,
  setNameOf,
} from '../triggers';
import type { PostgresClient } from './postgres-client';
import { type SqlFunction, createFunctionsSql, dropFunctionsSql } from './postgres-functions';
import { accessSql } from './postgres-journal-guard';
import type { PostgresSyntax } from './postgres-syntax';
import { TAKE_FUNCTION, takeFunction } from './postgres-take-function';
import { coverPartitionsSql } from './postgres-triggers';

// Unlike LIKE, a range of names can always use the catalogs' indexes.
const OURS = `BETWEEN '${NAME_PREFIX}v' AND '${NAME_PREFIX}w'`;

const FUNCTIONS = `SELECT p.proname AS name, pg_get_function_identity_arguments(p.oid) AS takes, p.prosrc AS body,
  concat_ws(' ', 'RETURNS', pg_get_function_result(p.oid), 'LANGUAGE plpgsql',
    CASE WHEN p.provolatile = 's' THEN 'STABLE' END, CASE WHEN p.prosecdef THEN 'SECURITY DEFINER' END,
    (SELECT string_agg('SET ' || setting, ' ') FROM unnest(p.proconfig) AS setting WHERE setting NOT LIKE 'search_path=%')) AS traits,
  min(c.relname) AS "tableName", min(n.nspname) AS schema, count(*) FILTER (WHERE t.tgenabled IN ('O', 'A')) AS size,
  array_remove(array_agg(pg_get_triggerdef(t.oid, true)), NULL) AS triggers
FROM pg_proc p LEFT JOIN (pg_depend d JOIN pg_trigger t ON t.oid = d.objid AND t.tgnargs = 0)
    ON d.refclassid = 'pg_proc'::regclass AND d.refobjid = p.oid AND d.classid = 'pg_trigger'::regclass
  LEFT JOIN pg_class c ON c.oid = t.tgrelid LEFT JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE p.pronamespace = home.oid AND p.proname ${OURS} GROUP BY p.oid ORDER BY 1`;

interface FoundFunction extends SqlFunction {
  readonly size: number;
  readonly triggers: readonly string[];
  readonly tableName: string | null;
  readonly schema: string | null;
}

interface Found {
  readonly schema: string | null;
  readonly tables: string[];
  readonly functions: FoundFunction[];
  readonly readsDefinitions: boolean;
  readonly hasTables: boolean;
  readonly hasDeferredTriggers: boolean;
  readonly hasRowSecurity: boolean;
}

/** What the system catalogs say of the library's tables, functions and triggers. */
export class PostgresCatalog {
  /**
   * SQL for the name of the schema whose journal goes with the tables that the connection reaches.
   * It is the first in the search path that has a journal or one of the tables.
   */
  readonly homeSql: string;
  /** The last look found a journal of today's format. */
  isCurrent = false;
  hasSeenFormat1 = false;
  hasDeferredTriggers = false;
  hasRowSecurity = false;

  constructor(
    private readonly syntax: PostgresSyntax,
    private readonly tables: readonly Table[],
    private readonly wanted: readonly TriggerSet[],
  ) {
    const unqualified = tables.flatMap(({ metadata }) =>
      metadata.schema ? [] : metadata.tableName,
    );
    const names = [JOURNAL, FORMAT_1_JOURNAL, ...unqualified].map((name) => syntax.text(name));
    this.homeSql = syntax.followsSearchPath
      ? `coalesce((SELECT schema FROM unnest(current_schemas(false)) WITH ORDINALITY AS path (schema, place), ` +
        `unnest(ARRAY[${names.join(', ')}]) AS name WHERE to_regclass(format('%I.%I', schema, name)) IS NOT NULL ` +
        `ORDER BY place LIMIT 1), current_schema())`
      : syntax.text(syntax.homeSchema);
  }

  async installed(client: PostgresClient, forChanges = false): Promise<InstalledSchema> {
    const { syntax } = this;
    const home = forChanges && syntax.followsSearchPath ? 'current_schema()' : this.homeSql;
    const own = `FROM pg_class WHERE relnamespace = home.oid AND relkind = 'r'`;
    const watched = `FROM pg_class WHERE oid = ANY(${syntax.oids(this.tables)})`;
    const found = await client.json<Found>(
      `SELECT home.nspname AS schema,
        ARRAY(SELECT relname ${own} AND relname ${OURS}) AS tables,
        ARRAY(SELECT to_json(found) FROM (${FUNCTIONS}) AS found) AS functions,
        EXISTS (SELECT ${own} AND relname = '${DEFINITIONS}' AND has_table_privilege(oid, 'SELECT')) AS "readsDefinitions",
        EXISTS (SELECT ${watched}) AS "hasTables",
        EXISTS (SELECT ${watched} AND relrowsecurity) AS "hasRowSecurity",
        EXISTS (SELECT FROM pg_constraint WHERE contype = 't' AND condeferrable
          AND (connamespace = home.oid OR connamespace IN (SELECT relnamespace ${watched}))) AS "hasDeferredTriggers"
      FROM (SELECT) AS one LEFT JOIN pg_namespace AS home ON home.nspname = ${home}`,
    );
    this.isCurrent = found.tables.includes(JOURNAL);
    this.hasSeenFormat1 ||= isFormat1(found.tables);
    this.hasDeferredTriggers ||= found.hasDeferredTriggers;
    this.hasRowSecurity ||= found.hasRowSecurity;

    const definitions = `SELECT fingerprint, fields FROM ${quote(found.schema ?? '')}.${DEFINITIONS}`;
    const sets = groupBy(found.functions, ({ name }) => setNameOf(name));
    return {
      tables: found.tables,
      triggers: [...sets].map(([name, functions]) => this.setOf(name, functions, found.schema!)),
      definitions: parseDefinitions(found.readsDefinitions ? await client.texts(definitions) : []),
      isElsewhere: syntax.followsSearchPath && !found.hasTables && found.tables.length === 0,
    };
  }

  /** An installed set, with the statements that would create it again when a migration is reverted. */
  private setOf(name: string, functions: readonly FoundFunction[], home: string): TriggerSet {
    const { syntax } = this;
    if (name === TAKE_FUNCTION) return takeFunction(syntax);
    const isGuard = functions.length > 1;
    const isOld = formatOf(name) === 1;
    const relation = isGuard ? undefined : this.relationOf(functions[0], home);
    return {
      name,
      table: isGuard ? JOURNAL : this.tableOf(functions[0], home),
      relation,
      size: functions.reduce((sum, { size }) => sum + size, 0),
      create: [
        ...createFunctionsSql(functions, syntax, isOld),
        ...(relation && !isOld ? [coverPartitionsSql(name, relation, syntax)] : []),
        ...functions.flatMap(({ triggers }) => triggers),
        ...(isGuard ? accessSql(name, functions, syntax) : []),
      ],
      drop: [dropFunctionsSql(functions, syntax)],
    };
  }

  private relationOf({ schema, tableName }: FoundFunction, home: string): string | undefined {
    if (tableName === null) return undefined;
    return schema === home ? this.syntax.own(tableName) : `${quote(schema!)}.${quote(tableName)}`;
  }

  /** The name that the entities know the table by. */
  private tableOf({ name, schema, tableName }: FoundFunction, home: string): string {
    const known = this.tables.find(
      ({ metadata }) => metadata.tableName === tableName && (metadata.schema ?? home) === schema,
    );
    if (known) return known.name;
    if (tableName === null) return this.wanted.find((set) => set.name === name)?.table ?? name;
    return schema === home ? tableName : `${schema}.${tableName}`;
  }
}
