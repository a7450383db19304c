import { memoize } from '../../graph/collections';
import type { Column, Link, Table } from '../../graph/table';
import { Queries } from '../sql/queries';
import { equalLinks, quote, ref, refs } from '../sql/syntax';
import type { Lock } from '../store';

/** Opens the engine's own writes. The triggers look for it, so nothing is kept on the connection. */
export const ENGINE_MARK = '/* typeorm-computed */';

// Neither mode conflicts with the FOR KEY SHARE that a foreign-key check takes.
const LOCKS = { share: 'FOR SHARE', update: 'FOR NO KEY UPDATE' };

export class PostgresQueries extends Queries {
  findLocked(link: Link, lock: Lock, waits: boolean): string {
    return lock === 'none' ? this.find(link) : `${this.find(link)} ${lockClause(lock, waits)}`;
  }

  lockLineage(table: Table, waitsBelowRoots: boolean): string {
    return `${this.lineage(table)} ${lockClause('update', waitsBelowRoots)}`;
  }

  /**
   * Rows and all their ancestors, with the roots locked first. Writers to one tree then queue at its
   * root, holding nothing that the one ahead of them needs, save the rows they wrote themselves.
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
    return [
      `WITH RECURSIVE lineage AS (SELECT ${columns} FROM ${from} WHERE ${syntax.keyIn(key, 't')}`,
      // OFFSET 0 keeps each step an index probe, whatever the statistics say.
      `UNION SELECT up.* FROM lineage, LATERAL (SELECT ${columns} FROM ${from}`,
      `WHERE (${refs('t', key)}) = (${names(parent, 'lineage.p')}) OFFSET 0) AS up),`,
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
      `WHERE ${equalLinks('t', parent, 'below', key)} OFFSET 0) AS down)`,
      `SELECT ${syntax.key(key, 'below')} FROM below`,
    ].join(' ');
  }

  /** Takes the rows' keys, and their patches as a JSON object by key. */
  update(table: Table, columns: readonly Column[]): string {
    const { syntax } = this;
    const list = columns.map(({ name }) => quote(name)).join(', ');
    const patched = `jsonb_populate_record(t.*, $2::jsonb -> (${syntax.key(table.key, 't')}))`;
    return (
      `${ENGINE_MARK} UPDATE ${syntax.table(table)} AS t SET (${list}) = (SELECT ${list} FROM ${patched}) ` +
      `WHERE ${syntax.keyIn(table.key, 't')}`
    );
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
