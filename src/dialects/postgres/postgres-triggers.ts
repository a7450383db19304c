import { unique } from '../../graph/collections';
import { describeTable } from '../../graph/fingerprint';
import {
  type Column,
  type Link,
  type SplitFilter,
  type Table,
  isComputed,
} from '../../graph/model';
import {
  REFILL_TOPIC,
  type TriggerSpec,
  watchedColumns,
  zoneFreeSpecsOn,
} from '../../graph/trigger-specs';
import { JOURNAL } from '../journal';
import { conditionSql } from '../sql/condition-sql';
import { quote, ref } from '../sql/syntax';
import { filterTermsSql, termSql } from '../sql/term-sql';
import { LONGEST_TERM } from '../terms';
import { type TriggerSet, triggerSetName } from '../triggers';
import {
  type SqlFunction,
  TRIGGER_SCHEMA,
  createFunctionsSql,
  dropFunctionsSql,
  lookFirstIn,
} from './postgres-functions';
import {
  ENTRIES_MADE,
  LISTENING,
  NOTED,
  OWN_WRITER,
  RECOMPUTING,
  settingSql,
} from './postgres-settings';
import type { PostgresSyntax } from './postgres-syntax';
import { dollarQuote } from './postgres-text';
import { refuseVirtualColumnsSql } from './postgres-virtual-columns';
import { scopeSql, wakeWatchersPlpgsql } from './postgres-wake';

type Side = 'o' | 'n';

export const EVENTS = ['insert', 'update', 'delete', 'truncate'] as const;
type TriggerEvent = (typeof EVENTS)[number];

const TRANSITION_TABLES: Record<TriggerEvent, string> = {
  insert: 'REFERENCING NEW TABLE AS new_rows ',
  update: 'REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows ',
  delete: 'REFERENCING OLD TABLE AS old_rows ',
  truncate: '',
};

// The function keeps the plans of its first call. A sort suits any number of rows, whereas a hash table
// that was sized for a million rows would be allocated again for a single one. The other settings make
// keys and floats print the same, whatever the writer has set.
const TRAITS =
  'RETURNS trigger LANGUAGE plpgsql SET jit = off SET enable_hashjoin = off SET enable_hashagg = off ' +
  'SET extra_float_digits = 1 SET DateStyle = ISO SET IntervalStyle = postgres';

/** @param call The function with its arguments. A partition's triggers are the ones that pass any. */
export function createTriggerSql(
  set: string,
  event: TriggerEvent,
  table: string,
  call: string,
): string {
  return (
    `CREATE TRIGGER ${quote(`${set}_${event}`)} AFTER ${event.toUpperCase()} ON ${table} ` +
    `${TRANSITION_TABLES[event]}FOR EACH STATEMENT EXECUTE FUNCTION ${call}`
  );
}

/**
 * Gives a table's triggers to its partitions too, since a statement that names one fires none of its
 * parent's. Those that the role doesn't own are left for `blindSpots` to name. It must come before the
 * table's own triggers, since a session that finds those complete covers the partitions itself.
 */
export function coverPartitionsSql(set: string, table: string, syntax: PostgresSyntax): string {
  const call = `${syntax.own(set).replaceAll('%', '%%')}('partition')`;
  const creations = EVENTS.map(
    (event) => `EXECUTE format(${syntax.text(createTriggerSql(set, event, '%s', call))}, one);`,
  );
  return `DO ${dollarQuote(`
DECLARE
  one regclass;
BEGIN
  FOR one IN WITH RECURSIVE member (id) AS (SELECT inhrelid FROM pg_inherits WHERE inhparent = ${syntax.text(table)}::regclass
      UNION SELECT inhrelid FROM member JOIN pg_inherits ON inhparent = id)
    SELECT id FROM member JOIN pg_class ON oid = id WHERE relkind <> 'f' AND pg_has_role(relowner, 'USAGE')
  LOOP
    ${creations.join('\n    ')}
  END LOOP;
END
`)}`;
}

/** Each table has one trigger function. It runs once a statement, and makes one entry for each topic and key. */
export class PostgresTriggers {
  constructor(private readonly syntax: PostgresSyntax) {}

  of(table: Table): TriggerSet {
    const { syntax } = this;
    const body = this.body(table);
    const functions = (name: string): SqlFunction[] => [{ name, takes: '', traits: TRAITS, body }];
    const sql = (name: string): string[] => [
      refuseVirtualColumnsSql(table, watchedColumns(table), syntax),
      ...createFunctionsSql(functions(name), syntax),
      coverPartitionsSql(name, syntax.table(table), syntax),
      ...EVENTS.map((event) =>
        createTriggerSql(name, event, syntax.table(table), `${syntax.own(name)}()`),
      ),
    ];
    const name = triggerSetName(describeTable(table), EVENTS.length, [TRAITS, body]);
    const drop = [dropFunctionsSql(functions(name), syntax)];
    const relation = syntax.table(table);
    return { name, table: table.name, relation, size: EVENTS.length, create: sql(name), drop };
  }

  /**
   * An entry gets a delta only if its own transaction will compute it. A partition's triggers give no
   * deltas, because they go on firing after it is detached, when its rows no longer count.
   */
  private body(table: Table): string {
    const { inserted, updated, deleted } = zoneFreeSpecsOn(table);
    // One statement can update a row twice, as two SET NULL keys do, so old and new versions can't be
    // paired by key. Pairing by position is right too: an equal pair cancels out, and any other is noted.
    const numbered = (rows: string): string => {
      const columns = watchedColumns(table);
      return `(SELECT row_number() OVER () AS ${PLACE}, ${columns.map((each) => ref(rows, each)).join(', ')} FROM ${rows})`;
    };
    const pairs = `${numbered('old_rows')} AS o\n    FULL JOIN ${numbered('new_rows')} AS n USING (${PLACE})`;
    return `
<<firing>>
DECLARE
  recomputing boolean := pg_trigger_depth() = 1 AND TG_OP = 'UPDATE' AND split_part(${settingSql(RECOMPUTING)}, ' ', 1) = TG_RELID::text;
  counts boolean := NOT recomputing AND TG_NARGS = 0 AND ${settingSql(OWN_WRITER)} = 'on';
  alone boolean := recomputing AND ${settingSql(RECOMPUTING)} LIKE '% alone';
  cleared text;
  lists boolean;
  home oid;
  watch_scope integer;
BEGIN
  IF recomputing THEN cleared := set_config('${RECOMPUTING}', '', true); END IF;
  IF alone THEN RETURN NULL; END IF;
  IF TG_OP = 'UPDATE' THEN
    IF ${leavesWatchedAlone(table)} THEN RETURN NULL; END IF;
  END IF;
  home := ${TRIGGER_SCHEMA};
  ${lookFirstIn('home')}
  IF TG_OP = 'INSERT' THEN
    ${this.append('new_rows', 'new_rows AS n', inserted, (spec) => [this.note(spec, 'n')])}
  ELSIF TG_OP = 'UPDATE' THEN
    ${this.append('new_rows', pairs, updated, (spec) => this.noteChange(table, spec))}
  ELSIF TG_OP = 'DELETE' THEN
    ${this.append('old_rows', 'old_rows AS o', deleted, (spec) => [this.note(spec, 'o')])}
  ELSE
    INSERT INTO ${JOURNAL} (topic, key) VALUES ('${REFILL_TOPIC}', ${this.syntax.text(table.name)});
  END IF;
  IF FOUND AND strpos(${settingSql(NOTED)}, '[' || home || ']') = 0 THEN
    PERFORM set_config('${NOTED}', ${settingSql(NOTED)} || '[' || home || ']', true);
    IF ${settingSql(OWN_WRITER)} <> 'on' THEN
      watch_scope := ${scopeSql('home::regnamespace::text')};
      ${wakeWatchersPlpgsql('watch_scope')}
    END IF;
    IF 'on' IN (${settingSql(OWN_WRITER)}, ${settingSql(LISTENING)}) THEN
      RAISE INFO 'stored fields are due' USING ERRCODE = '${ENTRIES_MADE}';
    END IF;
  END IF;
  RETURN NULL;
END
`;
  }

  /** @param written The transition table that has one row for each that the statement wrote. */
  private append(
    written: string,
    rows: string,
    specs: readonly TriggerSpec[],
    notesOf: (spec: TriggerSpec) => string[],
  ): string {
    if (specs.length === 0) return 'RETURN NULL;';
    const hasTerms = specs.some(({ term }) => term);
    const sum = 'trunc(sum(note.delta))::text';
    const terms = `CASE WHEN count(note.term) = count(*) THEN string_agg(note.term, '') END`;
    const choice = `lists := counts AND NOT EXISTS (SELECT FROM ${written} OFFSET ${MOST_ROWS_WITH_TERMS});\n    `;
    return `${hasTerms ? choice : ''}INSERT INTO ${JOURNAL} (topic, key, delta)
    SELECT note.topic, note.key, CASE WHEN firing.counts THEN ${hasTerms ? `coalesce(${sum}, ${terms})` : sum} END
    FROM ${rows}, LATERAL (VALUES
      ${specs.flatMap(notesOf).join(',\n      ')}
    ) AS note (topic, key, delta, term, applies)
    WHERE note.applies AND note.key IS NOT NULL GROUP BY 1, 2;`;
  }

  /**
   * The engine knows what follows from its own UPDATE of computed columns. But a BEFORE trigger may
   * change an input on the way, and that is noted whatever the filter makes of the row.
   */
  private noteChange(table: Table, spec: TriggerSpec): string[] {
    const columns = unique([...table.key.columns, ...spec.columns]);
    const [computed, inputs] = [
      columns.filter(isComputed),
      columns.filter((each) => !isComputed(each)),
    ];
    const overwritten =
      computed.length > 0 ? ` OR NOT firing.recomputing AND ${changed(computed)}` : '';
    const sides: Side[] = spec.own ? ['n'] : ['o', 'n'];
    return sides.map((side) => this.note(spec, side, `(${changed(inputs)}${overwritten})`));
  }

  private note(
    { topic, link, condition, amount, term, splitFilter }: TriggerSpec,
    row: Side,
    differs?: string,
  ): string {
    const { syntax } = this;
    const sign = row === 'o' ? '-' : '';
    const scale = amount !== 1 && amount?.type.kind === 'exact' ? amount.type.scale : 0;
    const size =
      amount === 1 ? '1' : amount && `coalesce(${ref(row, amount)}, 0)::numeric * 1e${scale}`;
    const matches = condition && conditionSql(condition, (column) => ref(row, column), syntax);
    const tests = differs ? [differs, matches && `(firing.recomputing OR ${matches})`] : [matches];
    const applies = tests.filter(Boolean).join(' AND ') || 'true';
    const key = `(${syntax.key(link, row)}) COLLATE "C"`;
    return `(${syntax.text(topic)} COLLATE "C", ${key}, ${size ? sign + size : 'NULL::numeric'}, ${term ? this.termOf(term, splitFilter, row) : 'NULL::text'}, ${applies})`;
  }

  /** One row's term. It is empty if the row has no value, and NULL if a term can't hold the value. */
  private termOf(term: Column | Link | 1, filter: SplitFilter | undefined, row: Side): string {
    const { syntax } = this;
    let value = `'0'`;
    if (term !== 1)
      value = term.is === 'link' ? syntax.key(term, row) : syntax.lossless(term, ref(row, term));
    const sign = row === 'o' ? '-' : '+';
    const answers = filter ? ` || ${filterTermsSql(sign, filter, row, syntax)}` : '';
    const text = termSql(sign, `${value} COLLATE "C"`) + answers;
    return `CASE WHEN NOT firing.lists THEN NULL WHEN ${value} IS NULL THEN '' WHEN length(${value}) <= ${LONGEST_TERM} THEN ${text} END`;
  }
}

/** A larger statement lists no terms, which would take memory for each of its rows. */
const MOST_ROWS_WITH_TERMS = 1000;

const FEW_ROWS = 8;

const PLACE = 'typeorm_computed_place';

/**
 * A quick test for an UPDATE of a few rows that has changed no watched column. The list of old rows may
 * be one longer, so it is never true of a larger statement.
 */
function leavesWatchedAlone(table: Table): string {
  const first = (rows: string, count: number): string => {
    const columns = watchedColumns(table).map((column) => ref(rows, column));
    return `ARRAY(SELECT ROW(${columns.join(', ')})::text FROM ${rows} LIMIT ${count})`;
  };
  return `${first('old_rows', FEW_ROWS + 1)}\n      = ${first('new_rows', FEW_ROWS)}`;
}

/** Compares values as text, because some types have no equality, and some take 'a' and 'A' for equal. */
function changed(columns: readonly Column[]): string {
  const row = (side: Side): string =>
    columns
      .map(
        (column) => ref(side, column) + (column.type.kind === 'exact' ? '' : '::text COLLATE "C"'),
      )
      .join(', ');
  return `(${row('o')}) IS DISTINCT FROM (${row('n')})`;
}
