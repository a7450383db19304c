import { memoize } from '../../graph/collections';
import type { Column, Link, RunningField, Table } from '../../graph/model';
import { FORMAT_1_MUTE } from '../format-1/format-1-postgres';
import { SEARCHED } from '../sql/index-search';
import { Queries } from '../sql/queries';
import { SequenceQueries } from '../sql/sequence-queries';
import { quote, ref, refs } from '../sql/syntax';
import type { Key, Lock } from '../store';
import { columnTypesSql } from './postgres-parsers';
import { RECOMPUTING } from './postgres-settings';
import type { PostgresSyntax } from './postgres-syntax';

// Neither mode conflicts with the FOR KEY SHARE that a foreign-key check takes.
const LOCKS = { share: 'FOR SHARE', update: 'FOR NO KEY UPDATE' };

const GROUP_LOCKS = 1024;

export class PostgresQueries extends Queries {
  readonly sequences: (field: RunningField) => SequenceQueries;

  constructor(protected override readonly syntax: PostgresSyntax) {
    super(syntax);
    this.sequences = SequenceQueries.cached(syntax);
  }

  override slots(table: Table): string {
    return `${super.slots(table)}, ${columnTypesSql(table)}`;
  }

  findLocked(link: Link, lock: Lock, waits: boolean): string {
    return lock === 'none' ? this.find(link) : `${this.find(link)} ${lockClause(lock, waits)}`;
  }

  lockLineage(table: Table, waitsBelowRoots: boolean): string {
    return `${this.lineage(table)} ${lockClause('update', waitsBelowRoots)}`;
  }

  /**
   * Selects rows and all their ancestors, and locks the roots first. Writers to one tree then queue at
   * its root. While they wait, they hold no locks but those of the rows that they wrote themselves.
   */
  private readonly lineage = memoize((table: Table): string => {
    const { syntax } = this;
    const { key } = table;
    const parent = table.tree!.from;
    const from = `${syntax.table(table)} AS t`;
    const columns = `${aliased(key, 'k')}, ${aliased(parent, 'p')}`;
    const among = (where: string): string =>
      key.columns.length === 1
        ? `${refs('t', key)} = ANY(ARRAY(SELECT k0 FROM lineage${where}))`
        : `(${refs('t', key)}) IN (SELECT ${names(key, 'k')} FROM lineage${where})`;
    const order = `ORDER BY ${refs('t', key)}`;
    const most = syntax.longestLineage;
    const rows = most
      ? `(SELECT * FROM climb LIMIT ${most}) AS few WHERE NOT EXISTS (SELECT FROM climb OFFSET ${most})`
      : 'climb';
    return [
      `WITH RECURSIVE climb AS (SELECT ${columns} FROM ${from} WHERE ${syntax.keyIn(key, 't')}`,
      // OFFSET 0 keeps PostgreSQL from joining the whole table at each step.
      `UNION SELECT up.* FROM climb, LATERAL (SELECT ${columns} FROM ${from}`,
      `WHERE (${refs('t', key)}) = (${names(parent, 'climb.p')}) OFFSET 0) AS up),`,
      `lineage AS MATERIALIZED (SELECT * FROM ${rows}),`,
      `roots AS MATERIALIZED (SELECT FROM ${from} WHERE ${among(' WHERE p0 IS NULL')} ${order}`,
      `${LOCKS.update})`,
      `${this.select(table)} WHERE (SELECT count(*) FROM roots) >= 0 AND ${among('')} ${order}`,
    ].join(' ');
  });

  descendants(table: Table): string {
    const { syntax } = this;
    const { key } = table;
    const parent = table.tree!.from;
    const select = `SELECT ${refs('t', key)} FROM ${syntax.table(table)} AS t`;
    return [
      `WITH RECURSIVE below AS (${select} WHERE ${syntax.keyIn(parent, 't')}`,
      `UNION SELECT down.* FROM below, LATERAL (${select}`,
      `WHERE ${syntax.probe('t', parent, 'below', key)} OFFSET 0) AS down)`,
      `SELECT ${syntax.key(key, 'below')} FROM below`,
    ].join(' ');
  }

  /**
   * Takes the rows' keys, and their patches as a JSON object by key.
   *
   * @param isAlone None of the application's triggers can fire. If any can, the statement returns
   * the keys of the rows that hold what they were given.
   * @param mutes Tell our triggers to skip the computed columns. Those of format 1 can't be told that.
   */
  update(table: Table, columns: readonly Column[], isAlone: boolean, mutes: boolean): string {
    const { syntax } = this;
    const list = columns.map(({ name }) => quote(name)).join(', ');
    const patched = this.patchedRow(table);
    const update =
      `UPDATE ${syntax.table(table)} AS t SET (${list}) = (SELECT ${list} FROM ${patched}) ` +
      `WHERE ${syntax.keyIn(table.key, 't')}`;
    const isAsGiven = `ROW(${list})::text = (SELECT ROW(${list})::text FROM ${patched})`;
    const returning = isAlone
      ? ''
      : ` RETURNING CASE WHEN ${isAsGiven} THEN ${syntax.key(table.key, 't')} END`;
    // Format 1's triggers can be muted only altogether, and would then miss what the application's triggers change.
    if (!mutes) return isAlone ? `${FORMAT_1_MUTE} ${update}` : update + returning;

    return `${update} AND ${this.muting(table, isAlone)}${returning}`;
  }

  /** Takes the same parameters as `update`. */
  storedForms(table: Table, column: Column): string {
    const { syntax } = this;
    return (
      `SELECT ${syntax.key(table.key, 't')}, ${syntax.lossless(column, ref('patched', column))} ` +
      `FROM ${syntax.table(table)} AS t, ${this.patchedRow(table)} AS patched WHERE ${syntax.keyIn(table.key, 't')}`
    );
  }

  /** Each statement takes the group, the row, and the number to add. No trigger of the application's may fire. */
  shifts(field: RunningField, group: Key, row: Key): string[] {
    const { table, column } = field;
    const total = `${ref(SEARCHED, column)} + $3::${column.type.kind === 'exact' && column.type.precision ? 'numeric' : 'bigint'}`;
    const update = `UPDATE ${this.syntax.table(table)} AS ${SEARCHED} SET ${quote(column.name)} = ${total}`;
    return this.sequences(field)
      .stretchesAfter(group, row)
      .map((stretch) => `${update} WHERE ${stretch} AND ${this.muting(table, true)}`);
  }

  /**
   * Takes a list of groups. A group has no row that could be locked, so this takes advisory locks. The server
   * has room for only some thousands, so groups share a fixed number of them.
   */
  lockGroups(table: Table): string {
    const locks = `SELECT DISTINCT hashtext(k) & ${GROUP_LOCKS - 1} AS n FROM unnest($1::text[]) AS k ORDER BY 1`;
    return `SELECT pg_advisory_xact_lock(${this.oidOf(table)}::integer, n) FROM (${locks}) AS locks`;
  }

  /** A test that is always true, and tells our triggers that the statement is the engine's. */
  private muting(table: Table, isAlone: boolean): string {
    const state = `${this.oidOf(table)} || '${isAlone ? ' alone' : ''}'`;
    return `(SELECT set_config('${RECOMPUTING}', ${state}, true)) <> ''`;
  }

  private oidOf(table: Table): string {
    return `${this.syntax.text(this.syntax.table(table))}::regclass::oid`;
  }

  private patchedRow({ key }: Table): string {
    return `jsonb_populate_record(t.*, $2::jsonb -> (${this.syntax.key(key, 't')}))`;
  }
}

function lockClause(lock: keyof typeof LOCKS, waits: boolean): string {
  return waits ? LOCKS[lock] : `${LOCKS[lock]} NOWAIT`;
}

function aliased({ columns }: Link, prefix: string): string {
  return columns.map((column, index) => `${ref('t', column)} AS ${prefix}${index}`).join(', ');
}

function names({ columns }: Link, prefix: string): string {
  return columns.map((_, index) => `${prefix}${index}`).join(', ');
}
