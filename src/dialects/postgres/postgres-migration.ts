import { unique } from '../../graph/collections';
import type { Graph } from '../../graph/model';
import { REFILL_TOPIC } from '../../graph/trigger-specs';
import { ALL_ROWS, rangeText } from '../backfills';
import { FORMAT_1_JOURNAL } from '../format-1/format-1-journal';
import { JOURNAL, NAME_PREFIX } from '../journal';
import type { Refill, TriggerSet } from '../triggers';
import type { PostgresSyntax } from './postgres-syntax';
import { dollarQuote } from './postgres-text';
import { WRITERS } from './postgres-writers';

/** The setting in which a migration keeps each table's `activitySql` from the moment when it locked them. */
const ACTIVITY = `${NAME_PREFIX.slice(0, -1)}.activity`;

/** The longest that one attempt to get the locks holds up the writers. */
const MOST_MS_PER_ATTEMPT = 400;

/** The statements with which a migration that replaces triggers begins and ends. */
export class MigrationSql {
  constructor(
    private readonly syntax: PostgresSyntax,
    private readonly graph: Graph,
  ) {}

  /**
   * DDL would take its locks one by one, and deadlock with a writer that holds the lines and wants the
   * journal. So we take all of them first. If that takes long, we let the writers by and try again.
   *
   * The first, weak lock holds up no writer, and waits long enough for autovacuum to give way. Every
   * other attempt then stops the writers before the readers, which lets a writer finish its recomputation.
   */
  lock(sets: readonly TriggerSet[]): string[] {
    const tables = this.list(this.inputsFirst(sets));
    const journals = this.list([JOURNAL, FORMAT_1_JOURNAL].map((name) => this.syntax.own(name)));
    const body = `
DECLARE
  tables regclass[] := array_remove(ARRAY(SELECT to_regclass(name) FROM unnest(${tables} || ${journals}) AS name), NULL);
  given_timeout text := current_setting('lock_timeout');
  attempt integer := 0;
  deadline timestamptz;
  mode text;
  one regclass;
BEGIN
  FOREACH one IN ARRAY tables LOOP EXECUTE format('LOCK %s IN SHARE UPDATE EXCLUSIVE MODE', one); END LOOP;
  LOOP
    attempt := attempt + 1;
    deadline := clock_timestamp() + least(50 + 25 * attempt, ${MOST_MS_PER_ATTEMPT}) * interval '1 ms';
    BEGIN
      FOREACH mode IN ARRAY (ARRAY['SHARE', 'ACCESS EXCLUSIVE'])[2 - attempt % 2:2] LOOP
        FOREACH one IN ARRAY tables LOOP
          PERFORM set_config('lock_timeout', greatest(1, extract(epoch FROM deadline - clock_timestamp()) * 1000)::integer::text, true);
          EXECUTE format('LOCK %s IN %s MODE', one, mode);
        END LOOP;
      END LOOP;
      EXIT;
    EXCEPTION WHEN lock_not_available OR deadlock_detected THEN
      IF given_timeout <> '0' AND clock_timestamp() - statement_timestamp() > given_timeout::interval THEN RAISE; END IF;
      PERFORM pg_sleep(0.3);
    END;
  END LOOP;
  PERFORM set_config('lock_timeout', given_timeout, true);
  PERFORM set_config('${ACTIVITY}', (SELECT json_object_agg(name, ${activitySql('name')})::text FROM unnest(${tables}) AS name), true);
END
`;
    return [`DO ${dollarQuote(body)}`];
  }

  /** A table that has been locked since `lock`, and not written, needs no refill for its unchanged fields. */
  refill({ sets, changed, wasUpToDate }: Refill, journal = JOURNAL): string {
    const { syntax } = this;
    const row = (...values: string[]): string => values.map((each) => syntax.text(each)).join(', ');
    const tables = sets.map(({ table, relation = '' }) => `(${row(table, relation)})`);
    const before = `nullif(current_setting('${ACTIVITY}', true), '')::json ->> name`;
    const ranges = changed.flatMap((topic) => [
      `(${WRITERS.range}, ${row(topic, rangeText(ALL_ROWS))})`,
      `(${WRITERS.unfilled}, ${row(topic, '')})`,
    ]);
    return [
      `INSERT INTO ${syntax.own(journal)} (writer, topic, key)`,
      `SELECT ${WRITERS.anyone}, '${REFILL_TOPIC}', key FROM (VALUES ${tables.join(', ')}) AS tables (key, name)`,
      ...(wasUpToDate ? [`WHERE (${before} = ${activitySql('name')}) IS NOT TRUE`] : []),
      ...(ranges.length > 0 ? [`UNION ALL VALUES ${ranges.join(', ')}`] : []),
    ].join('\n');
  }

  /** A write locks a line and then its invoice, so the migration does too. */
  private inputsFirst(sets: readonly TriggerSet[]): string[] {
    const { fields } = this.graph;
    const rank = ({ table }: TriggerSet): number =>
      fields.findIndex((field) => field.table.name === table);
    return unique(
      sets.toSorted((a, b) => rank(a) - rank(b)).flatMap(({ relation }) => relation ?? []),
    );
  }

  private list(names: readonly string[]): string {
    return `ARRAY[${names.map((name) => this.syntax.text(name)).join(', ')}]::text[]`;
  }
}

/**
 * A text that changes when this transaction writes, truncates or rewrites a table or one of its
 * partitions. It also changes when one of them gets its first triggers, as earlier writes went unseen.
 */
function activitySql(table: string): string {
  const counts = ['inserted', 'updated', 'deleted'].map(
    (verb) => `pg_stat_get_xact_tuples_${verb}(id)`,
  );
  return `(
    WITH RECURSIVE member (id) AS (SELECT to_regclass(${table})::oid UNION SELECT inhrelid FROM member JOIN pg_inherits ON inhparent = id)
    SELECT string_agg(concat_ws(' ', id, pg_relation_filenode(id), ${counts.join(' + ')},
      EXISTS (SELECT FROM pg_trigger WHERE tgrelid = id AND starts_with(tgname, '${NAME_PREFIX}'))), ',' ORDER BY id)
    FROM member WHERE id IS NOT NULL AND current_setting('track_counts')::boolean)`;
}
