import type { PostgresClient } from '../postgres-client';
import { readBody } from './outline';

/**
 * What a name in a statement can set off. `volatile`: a function that is declared to write, or a view
 * that calls one. `opaque`: any other function or view of the application's, which could write all the
 * same, and may read any table. `plain`: a table, a built-in function or a keyword.
 */
export type Effect = 'plain' | 'opaque' | 'volatile';

/** The words that TypeORM's own queries put before a parenthesis or after FROM. */
const KEYWORDS = 'select from where on and or not in any exists as by count distinct join values';
const MOST_NAMES = 10_000;

const EFFECTS = `WITH RECURSIVE reached (name, catalog, id) AS (
  SELECT name, catalog, id FROM unnest($1::text[]) AS name, LATERAL (
    SELECT tableoid, oid FROM pg_proc WHERE proname = name::name
    UNION ALL SELECT tableoid, oid FROM pg_class WHERE relname = name::name AND relkind = 'v') AS found (catalog, id)
  UNION SELECT name, d.refclassid, d.refobjid FROM reached JOIN pg_rewrite r ON catalog = 'pg_class'::regclass AND r.ev_class = id
    JOIN pg_depend d ON d.classid = r.tableoid AND d.objid = r.oid)
SELECT name, max(CASE p.provolatile WHEN 'v' THEN 'volatile' ELSE 'opaque' END)
FROM reached LEFT JOIN pg_proc p ON catalog = p.tableoid AND p.oid = id LEFT JOIN pg_language l ON l.oid = p.prolang
WHERE catalog = 'pg_class'::regclass OR l.lanname NOT IN ('c', 'internal') AND p.pronamespace <> 'pg_catalog'::regnamespace
GROUP BY name`;

/** What the catalog says of the functions, procedures and views that statements name. */
export class Routines {
  private readonly effects = new Map<string, Effect>();
  private readonly plain: ReadonlySet<string>;

  constructor(tableNames: readonly string[]) {
    this.plain = new Set([...KEYWORDS.split(' '), ...tableNames]);
  }

  /** Asks about each name once, so a function that another program has just made is found too. */
  async effectsOf(names: readonly string[], client: PostgresClient): Promise<Map<string, Effect>> {
    const asked = names.filter((name) => !this.plain.has(name));
    const effects = new Map(asked.map((name) => [name, this.effects.get(name) ?? 'plain']));
    const unknown = [...effects.keys()].filter((name) => !this.effects.has(name));
    if (unknown.length === 0) return effects;

    for (const [name, effect] of await client.all<[string, Effect]>(EFFECTS, unknown))
      effects.set(name, effect);
    if (this.effects.size > MOST_NAMES) this.forget();
    for (const name of unknown) this.effects.set(name, effects.get(name)!);
    return effects;
  }

  forget(): void {
    this.effects.clear();
  }

  /** Whether one of these procedures, or one that they call, ends a transaction. */
  async mayCommit(procedures: readonly string[], client: PostgresClient): Promise<boolean> {
    const seen = new Set<string>();
    for (let due = procedures; due.length > 0;) {
      due.forEach((name) => seen.add(name));
      const sources = await client.all<[string]>(
        `SELECT prosrc FROM pg_proc WHERE prokind = 'p' AND proname = ANY($1::name[])`,
        due,
      );
      const bodies = sources.flat().map(readBody);
      if (bodies.some(({ commits }) => commits)) return true;
      due = bodies.flatMap((body) => body.procedures).filter((name) => !seen.has(name));
    }
    return false;
  }
}
