import type { Table } from '../../graph/table';
import { JOURNAL, NAME_PREFIX } from '../journal';
import { type Statement, classify, withoutText } from '../statement';
import type { InstalledSchema, TriggerSet } from '../triggers';
import type { PostgresClient } from './postgres-client';
import type { JournalSql } from './postgres-journal';
import type { PostgresSyntax } from './postgres-syntax';
import type { PostgresTriggers } from './postgres-triggers';

const CATALOG = `SELECT
  ARRAY(SELECT relname::text FROM pg_class WHERE relnamespace = home.oid AND relkind = 'r' AND starts_with(relname, $2)),
  (SELECT coalesce(json_agg(found), '[]') FROM (
    SELECT p.proname AS name, min(c.relname) AS "tableName", min(n.nspname) AS schema,
      count(*) FILTER (WHERE t.tgenabled IN ('O', 'A')) AS size,
      p.prosrc AS body, array_remove(array_agg(pg_get_triggerdef(t.oid, true)), NULL) AS triggers
    FROM pg_proc p LEFT JOIN pg_trigger t ON t.tgfoid = p.oid
      LEFT JOIN pg_class c ON c.oid = t.tgrelid LEFT JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE p.pronamespace = home.oid AND starts_with(p.proname, $2) GROUP BY p.oid ORDER BY 1) AS found),
  EXISTS (SELECT FROM pg_trigger WHERE NOT tgisinternal AND NOT starts_with(tgname, $2)
    AND tgrelid IN (SELECT to_regclass(name) FROM unnest($3::text[]) AS name)),
  ARRAY(SELECT DISTINCT lower(p.proname) FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang
    WHERE p.provolatile = 'v' AND p.prorettype <> 'trigger'::regtype AND l.lanname NOT IN ('c', 'internal')
      AND p.pronamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace))
FROM (SELECT (SELECT oid FROM pg_namespace WHERE nspname = $1)) AS home (oid)`;

interface FoundSet extends Pick<TriggerSet, 'name' | 'size'> {
  readonly body: string;
  readonly triggers: readonly string[];
  readonly tableName: string | null;
  readonly schema: string | null;
}

/** What the system catalogs say of the library's objects, and of the user's that can write. */
export class PostgresCatalog implements JournalSql {
  readonly journal: string;
  readonly intact: string;
  hasUserTriggers = true;
  private volatileFunctions = new Set<string>();

  constructor(
    private readonly syntax: PostgresSyntax,
    private readonly triggers: PostgresTriggers,
    private readonly tables: readonly Table[],
    private readonly wanted: readonly TriggerSet[],
  ) {
    this.journal = syntax.own(JOURNAL);
    const on = tables.map((table) => `to_regclass(${syntax.text(syntax.table(table))})`).join(', ');
    const names = wanted
      .map(({ name }) => `to_regproc(${syntax.text(syntax.own(name))})`)
      .join(', ');
    this.intact =
      `(SELECT count(*) = ${wanted.reduce((sum, { size }) => sum + size, 0)} FROM pg_trigger ` +
      `WHERE tgrelid = ANY(ARRAY[${on}]::oid[]) AND tgfoid = ANY(ARRAY[${names}]::oid[]) AND tgenabled IN ('O', 'A'))`;
  }

  async installed(client: PostgresClient): Promise<InstalledSchema> {
    const { syntax } = this;
    const owners = this.tables.filter(({ fields }) => fields.length > 0);
    const [[journals, found, hasUserTriggers, functions]] = await client.all<
      [string[], FoundSet[], boolean, string[]]
    >(
      CATALOG,
      syntax.homeSchema,
      `${NAME_PREFIX}v`,
      owners.map((table) => syntax.table(table)),
    );
    this.hasUserTriggers = hasUserTriggers;
    this.volatileFunctions = new Set(functions);
    const triggers = found.map((set) => ({
      name: set.name,
      size: set.size,
      create: [...this.triggers.functionSql(set.name, set.body), ...set.triggers],
      table: this.tableOf(set),
      drop: [this.triggers.dropSql(set.name)],
    }));
    return { journals, triggers };
  }

  /** Here one text can hold several statements, and a SELECT can call a function that writes. */
  classify(sql: string): Statement {
    const statements = sql.includes(';')
      ? withoutText(sql)
          .split(';')
          .filter((part) => part.trim())
      : [];
    if (statements.length > 1) {
      const plain = statements.every((part) => ['read', 'write'].includes(classify(part).kind));
      return { kind: plain ? 'write' : 'schema' };
    }
    if (/^\s*(commit|rollback)\s+prepared\b/i.test(sql)) return { kind: 'other' };
    if (/^\s*prepare\s+transaction\b/i.test(sql)) return { kind: 'commit' };
    const statement = classify(sql);
    return statement.kind === 'read' && this.callsVolatile(sql) ? { kind: 'write' } : statement;
  }

  private callsVolatile(sql: string): boolean {
    if (this.volatileFunctions.size === 0) return false;
    const calls = [...sql.matchAll(/([\w$]+)"?\s*\(/g)];
    return calls.some(([, name]) => this.volatileFunctions.has(name.toLowerCase()));
  }

  /** The name that the entities know the table by, which has a schema only if they give one. */
  private tableOf({ name, schema, tableName }: FoundSet): string {
    const known = this.tables.find(
      ({ metadata }) =>
        metadata.tableName === tableName && (metadata.schema ?? this.syntax.homeSchema) === schema,
    );
    if (known) return known.name;
    if (tableName === null) return this.wanted.find((set) => set.name === name)?.table ?? name;
    return schema === this.syntax.homeSchema ? tableName : `${schema}.${tableName}`;
  }
}
