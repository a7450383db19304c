import type { Table } from '../../../graph/model';
import { watchedColumns } from '../../../graph/trigger-specs';
import { NAME_PREFIX } from '../../journal';
import type { PostgresClient } from '../postgres-client';
import type { WriteTarget } from './write-target';

/** What the catalog says of all the tables of one name, in any schema. */
interface Facts {
  /** It is no plain table, or it has rules, or the application's triggers. */
  readonly runsCode: boolean;
  readonly hasOurTriggers: boolean;
  /** The actions of foreign keys lead from a deleted row to a table that is watched, or that runs code. */
  readonly deletesReach: boolean;
  /** The columns that a foreign key with an action on update refers to. */
  readonly cascading: readonly string[];
}

const runsCodeSql = (triggers: string): string =>
  `(c.relkind <> 'r' OR c.relhasrules OR c.relhassubclass OR c.relispartition OR c.relrowsecurity
    OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal${triggers}))`;
const IS_OURS = `starts_with(tgname, '${NAME_PREFIX}')`;
/** Neither NO ACTION nor RESTRICT. */
const ACTS = `NOT IN ('a', 'r')`;

const FACTS = `WITH RECURSIVE named AS (SELECT oid FROM pg_class WHERE relname = $1::name),
  reached (oid, isNamed) AS (SELECT oid, true FROM named
    UNION SELECT conrelid, false FROM reached JOIN pg_constraint ON confrelid = reached.oid
    WHERE confdeltype ${ACTS} OR NOT isNamed AND confupdtype ${ACTS})
SELECT (SELECT bool_or(${runsCodeSql(` AND NOT ${IS_OURS}`)}) IS NOT FALSE FROM named JOIN pg_class c USING (oid)) AS "runsCode",
  EXISTS (SELECT FROM named JOIN pg_trigger ON tgrelid = named.oid WHERE ${IS_OURS}) AS "hasOurTriggers",
  EXISTS (SELECT FROM reached JOIN pg_class c USING (oid) WHERE NOT isNamed AND ${runsCodeSql('')}) AS "deletesReach",
  ARRAY(SELECT attname FROM named JOIN pg_constraint ON confrelid = named.oid
    JOIN pg_attribute ON attrelid = confrelid AND attnum = ANY(confkey) WHERE confupdtype ${ACTS}) AS cascading`;

const MOST_TABLES = 10_000;

/**
 * Foretells from the graph and the catalog which writes can't change a watched column. It may be wrong,
 * as when another program has just made a trigger, so whoever relies on it must check afterwards.
 */
export class WriteReach {
  private readonly facts = new Map<string, Facts>();
  /** The tables for which it has been wrong. Whatever misled it may do so again. */
  private readonly surprising = new Set<string>();
  /** By table: the names of its watched columns, or `all` if a generated column is among them. */
  private readonly watched = new Map<string, ReadonlySet<string> | 'all'>();

  constructor(tables: readonly Table[]) {
    for (const { metadata } of tables) {
      const { tableName } = metadata;
      const columns = tables
        .filter((table) => table.metadata.tableName === tableName)
        .flatMap(watchedColumns);
      const hasGenerated = columns.some((column) => column.metadata.asExpression);
      this.watched.set(tableName, hasGenerated ? 'all' : new Set(columns.map(({ name }) => name)));
    }
  }

  /** Whether the graph alone shows that the write may make entries. */
  isWatched({ table, columns }: WriteTarget): boolean {
    const watched = this.watched.get(table);
    if (!watched) return false;
    return watched === 'all' || !columns || columns.some((column) => watched.has(column));
  }

  /** Asks the catalog about each table once. */
  async isUnrelated(target: WriteTarget, client: PostgresClient): Promise<boolean> {
    const { table, action, columns } = target;
    if (this.isWatched(target) || this.surprising.has(table)) return false;
    const facts = this.facts.get(table) ?? (await this.ask(table, client));
    if (facts.runsCode || facts.hasOurTriggers !== this.watched.has(table)) return false;
    if (action === 'insert') return true;
    if (action === 'delete') return !facts.deletesReach;
    return !facts.cascading.some((column) => columns?.includes(column) ?? true);
  }

  noteSurprise({ table }: WriteTarget): void {
    this.surprising.add(table);
  }

  forget(): void {
    this.facts.clear();
  }

  private async ask(table: string, client: PostgresClient): Promise<Facts> {
    const facts = await client.json<Facts>(FACTS, table);
    if (this.facts.size === MOST_TABLES) this.forget();
    this.facts.set(table, facts);
    return facts;
  }
}
