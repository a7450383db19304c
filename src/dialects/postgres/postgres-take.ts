import type { Table } from '../../graph/model';
import { type Claim, JOURNAL, NAME_PREFIX } from '../journal';
import { type SchemaSql, fingerprintedPart } from '../triggers';
import { IS_ISOLATED, NOTED, settingSql } from './postgres-settings';
import type { Site } from './postgres-site';
import type { PostgresSyntax } from './postgres-syntax';
import { WRITERS } from './postgres-writers';

const MINE = 'txid_current_if_assigned()';

const CLAIMS: Record<Claim, (limit: number) => string> = {
  own: (limit) => `writer = ${MINE} LIMIT ${limit}`,
  all: (limit) => `writer >= ${WRITERS.anyone} LIMIT ${limit} FOR UPDATE`,
  unclaimed: (limit) => `writer >= ${WRITERS.anyone} LIMIT ${limit} FOR UPDATE SKIP LOCKED`,
};

/**
 * The statement that takes entries from the journal. To spare round trips it also checks all that
 * the engine assumes. It takes the site's schema, and the lowest writer that may have left entries.
 */
export class TakeSql {
  private readonly built = new Map<string, string>();

  constructor(
    private readonly syntax: PostgresSyntax,
    private readonly tables: readonly Table[],
    private readonly schema: SchemaSql,
  ) {}

  of(site: Site, claim: Claim, limit: number): string {
    const variant = [site.journal, site.isAssumed, claim, limit].join();
    if (!this.built.has(variant)) this.built.set(variant, this.build(site, claim, limit));
    return this.built.get(variant)!;
  }

  private build({ journal, isFormat1, isAssumed }: Site, claim: Claim, limit: number): string {
    const { syntax, schema } = this;
    const sets = isFormat1
      ? schema.format1.triggers()
      : schema.triggers
          .filter(({ table }) => table !== JOURNAL)
          .map((set) => ({ ...set, name: fingerprintedPart(set) }));
    const names = sets.map(({ name }) => syntax.text(name)).join(', ');
    const size = sets.reduce((sum, set) => sum + set.size, 0);
    const first = (test: string): string =>
      `(SELECT min(writer) FROM ${journal} WHERE ${test}) IS NOT NULL`;

    const isAsExpected = isAssumed
      ? `intact AND NOT unusual AND replace(noted, mark, '') = '' AND relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = home)`
      : 'true';
    const backlog = [
      `writer = ${WRITERS.anyone}`,
      `writer >= lowest AND writer < ${MINE}`,
      `writer > coalesce(${MINE}, lowest - 1)`,
    ];
    return `WITH watched AS MATERIALIZED (SELECT ${syntax.oids(this.tables)} AS oids, $1::name AS home, $2::bigint AS lowest),
state AS MATERIALIZED (SELECT *, ${isAsExpected} AS expected FROM (
  SELECT home, lowest, relnamespace, '[' || relnamespace || ']' AS mark, ${settingSql(NOTED)} AS noted, triggers.*, tables.*
  FROM watched, pg_class,
    LATERAL (SELECT count(*) FILTER (WHERE left(tgname, ${sets[0].name.length}) IN (${names}) AND tgenabled IN ('O', 'A')) = ${size} AS intact,
      bool_or(NOT tgisinternal AND NOT starts_with(tgname, '${NAME_PREFIX}')) AS others FROM pg_trigger WHERE tgrelid = ANY(oids)) AS triggers,
    LATERAL (SELECT bool_or(relhassubclass) AS partitioned, bool_or(relhassubclass OR relkind = 'p' OR row_security_active(oid)) AS unusual
      FROM pg_class WHERE oid = ANY(oids)) AS tables
  WHERE pg_class.oid = ${syntax.text(journal)}::regclass) AS facts),
taken AS (DELETE FROM ${journal} WHERE (SELECT expected FROM state)
  AND ctid = ANY(ARRAY(SELECT ctid FROM ${journal} WHERE ${CLAIMS[claim](limit)})) RETURNING topic, key, delta)
SELECT json_build_object(
  'entries', (SELECT json_agg(ARRAY[topic, key, trunc(delta)::text]) FROM taken),
  'isAsExpected', expected, 'intact', intact, 'echoes', others OR partitioned,
  'hasSetAside', ${first(`writer = ${WRITERS.setAside}`)},
  'hasBacklog', ${claim === 'own' ? backlog.map(first).join(' OR ') : 'false'},
  'oldestRunning', txid_snapshot_xmin(txid_current_snapshot())::text,
  'isolated', ${IS_ISOLATED})::text,
  CASE WHEN expected THEN set_config('${NOTED}', replace(noted, mark, ''), true) END
FROM state`;
  }
}
