import type { Table } from '../../graph/model';
import { type Claim, type LockedRows, NAME_PREFIX } from '../journal';
import { type SchemaSql, fingerprintedPart } from '../triggers';
import { hasFullRightsSql } from './postgres-grants';
import {
  DELETED_ENTRIES,
  EMPTY_PAGE,
  type JournalPage,
  deleteSql,
  pageSql,
} from './postgres-journal-page';
import { IS_ISOLATED, NOTED, settingSql } from './postgres-settings';
import type { Site } from './postgres-site';
import type { PostgresSyntax } from './postgres-syntax';
import { TAKE_FUNCTION } from './postgres-take-function';
import { IS_OWN, OWN_ID, WRITERS } from './postgres-writers';

const OF_ANYONE = `writer >= ${WRITERS.anyone} AND ($4::text[] IS NULL OR topic = ANY($4::text[]))`;

const CLAIMS: Record<Claim, (limit: number) => string> = {
  own: (limit) => `${IS_OWN} LIMIT ${limit}`,
  all: (limit) => `${OF_ANYONE} LIMIT ${limit} FOR UPDATE`,
  unclaimed: (limit) => `${OF_ANYONE} LIMIT ${limit} FOR UPDATE SKIP LOCKED`,
};

/** Above READ COMMITTED, `pg_trigger` still shows a trigger that has been dropped. This function sees the present. */
const IS_LIVE = 'pg_function_is_visible(tgfoid) IS NOT NULL';

const OTHER_TRIGGERS = `CASE WHEN NOT intact THEN (SELECT concat(journal, string_agg(concat(tgname, tgenabled), '' ORDER BY tgname))
    FROM watched, pg_trigger WHERE tgrelid = ANY(oids || journal) AND NOT tgisinternal HAVING bool_and(${IS_LIVE}) IS NOT FALSE) END`;

/** The result of the take statement. */
export interface Taken {
  /** Null if the site isn't the assumed one, or if the role may not have its entries. */
  readonly page: JournalPage | null;
  readonly isAsExpected: boolean;
  readonly intact: boolean;
  /**
   * If they aren't intact, a text that tells the triggers from any others. Null where the transaction's
   * snapshot is older than the migration that made them, and at an assumed site, which is then looked at.
   */
  readonly triggers: string | null;
  /** The tables have triggers or rules of the application's, or partitions that may have. */
  readonly echoes: boolean;
  readonly oldestRunning: string;
  readonly isolated: boolean;
  /** The connection's next transaction will be able to write. */
  readonly mayCatchUp: boolean;
}

/** The same from the round trip of a write. */
export interface TakenAhead {
  readonly taken: Taken;
  readonly locked?: LockedRows;
}

/** Format 1 has no functions, and other writers' entries need rights that a plain DELETE checks. */
export function takesThroughFunction({ isFormat1, isLimited }: Site, claim: Claim): boolean {
  return !isFormat1 && (claim === 'own' || isLimited === true);
}

/**
 * The statement that takes entries from the journal. To spare round trips it also checks all that the
 * engine assumes. Its parameters are the site's schema, the lowest writer that may have left entries,
 * a limited role's receipt, and the topics to take or else null.
 */
export class TakeSql {
  private readonly stateSqls = new Map<string, string>();

  constructor(
    private readonly syntax: PostgresSyntax,
    private readonly tables: readonly Table[],
    private readonly schema: SchemaSql,
  ) {}

  of(site: Site, claim: Claim, limit: number): string {
    const variant = [site.journal, site.isAssumed].join();
    if (!this.stateSqls.has(variant)) this.stateSqls.set(variant, this.stateSql(site));
    const { page, deletion } = this.takingSql(site, claim, limit);
    return `WITH ${this.stateSqls.get(variant)}${deletion ? `,\n${deletion}` : ''}
SELECT json_build_object(
  'page', CASE WHEN expected THEN ${page} END,
  'isAsExpected', expected, 'intact', intact, 'echoes', others OR redirected,
  'triggers', ${site.isAssumed ? 'NULL' : OTHER_TRIGGERS},
  'oldestRunning', txid_snapshot_xmin(txid_current_snapshot())::text,
  'isolated', ${IS_ISOLATED},
  'mayCatchUp', NOT (current_setting('default_transaction_read_only')::boolean OR pg_is_in_recovery()))::text,
  CASE WHEN expected THEN set_config('${NOTED}', replace(noted, mark, ''), true) END
FROM state`;
  }

  private takingSql(site: Site, claim: Claim, limit: number): { page: string; deletion?: string } {
    const { journal, guard, isLimited, isReadOnly } = site;
    if (isLimited) {
      // Without the guard, a transaction that has written can't tell whether it has made entries.
      const unaided = `CASE WHEN ${OWN_ID} IS NULL THEN ${EMPTY_PAGE} END`;
      return { page: guard?.('take', String(limit), 'receipt') ?? unaided };
    }
    if (takesThroughFunction(site, claim)) {
      return { page: `${this.syntax.own(TAKE_FUNCTION)}(relnamespace, ${limit}, lowest)` };
    }
    const lowest = claim === 'own' ? 'lowest' : undefined;
    if (claim === 'own' && isReadOnly) return { page: pageSql(journal, 'NULL', lowest) };
    return {
      page: pageSql(journal, DELETED_ENTRIES, lowest),
      deletion: deleteSql(journal, `(SELECT expected FROM state) AND ${CLAIMS[claim](limit)}`),
    };
  }

  /** `state` is one row of facts from the catalogs. Nothing is taken unless its `expected` is true. */
  private stateSql({ journal, isFormat1, isAssumed }: Site): string {
    const { syntax, schema } = this;
    // The journal's own triggers change with any definition, even one on tables that we don't watch.
    const sets = isFormat1
      ? schema.format1.triggers()
      : schema.triggers
          .filter(({ size }) => size > 0)
          .map((set) => ({ ...set, name: fingerprintedPart(set) }));
    const names = sets.map(({ name }) => syntax.text(name)).join(', ');
    const size = sets.reduce((sum, set) => sum + set.size, 0);
    const isAsExpected = isAssumed
      ? `intact AND NOT unusual AND ${hasFullRightsSql('journal')} AND replace(noted, mark, '') = ''
  AND relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = home)`
      : 'true';
    return `watched AS MATERIALIZED (SELECT ${syntax.oids(this.tables)} AS oids, $1::name AS home, $2::bigint AS lowest, $3::text AS receipt, $4::text[] AS topics),
state AS MATERIALIZED (SELECT *, ${isAsExpected} AS expected FROM (
  SELECT home, lowest, receipt, pg_class.oid AS journal, relnamespace, '[' || relnamespace || ']' AS mark, ${settingSql(NOTED)} AS noted, triggers.*, tables.*
  FROM watched, pg_class,
    LATERAL (SELECT count(*) FILTER (WHERE left(tgname, ${sets[0].name.length}) IN (${names}) AND tgenabled IN ('O', 'A') AND ${IS_LIVE}) = ${size} AS intact,
      bool_or(tgrelid <> pg_class.oid AND NOT tgisinternal AND NOT starts_with(tgname, '${NAME_PREFIX}')) AS others
      FROM pg_trigger WHERE tgrelid = ANY(oids || pg_class.oid)) AS triggers,
    LATERAL (SELECT bool_or(relhassubclass OR relhasrules) AS redirected, bool_or(relhassubclass OR relkind = 'p' OR row_security_active(oid)) AS unusual
      FROM pg_class WHERE oid = ANY(oids)) AS tables
  WHERE pg_class.oid = ${syntax.text(journal)}::regclass) AS facts)`;
  }
}
