import { memoize, unique } from '../../graph/collections';
import { columnsIn } from '../../graph/condition';
import { type NeededIndex, probingFields } from '../../graph/indexes';
import { typedInputsOf } from '../../graph/typed-inputs';
import type { Column, Graph, RollupField, Table } from '../../graph/model';
import { Queries, forOwners, relatedRows } from '../sql/queries';
import { quote, ref, refs } from '../sql/syntax';
import type { Key, Malformed } from '../store';
import type { SqliteConnection } from './sqlite-connection';
import type { RespellingSyntax, SqliteSyntax } from './sqlite-syntax';

/**
 * `min` and `max` read only one row from an index, but that is right only if none of the owner's
 * rows is in an unusual spelling. A partial index of such rows answers that at once, and is usually
 * empty.
 */
export function unusualRowIndexes(graph: Graph, syntax: SqliteSyntax): NeededIndex[] {
  return probingFields(graph).flatMap(({ path }) => {
    const rows = path.at(-1)!;
    const inputs = typedInputsOf(rows);
    const where = syntax.anyUnusual(inputs, ({ name }) => quote(name));
    // The index includes the inputs, or the planner would prefer the full index, which covers them.
    const columns = unique([...rows.origin.hop.to.columns, ...inputs, ...columnsIn(rows.findable)]);
    return where ? { table: rows.table, columns, where } : [];
  });
}

/** Finds the rows whose values aren't in the usual spelling, and the malformed ones among them. */
export class UnusualRows {
  private readonly queries: Queries;

  private readonly ownersSql = memoize((field: RollupField): string => {
    const alias = `t${field.path.length}`;
    const inputs = typedInputsOf(field.path.at(-1)!);
    const isUnusual = this.syntax.anyUnusual(inputs, (column) => ref(alias, column));
    const exists = `EXISTS (SELECT 1 FROM ${this.rowsOf(field)} AND (${isUnusual}))`;
    return isUnusual && `${forOwners(field, this.syntax, 'NULL')} AND ${exists}`;
  });

  constructor(
    private readonly connection: SqliteConnection,
    private readonly syntax: RespellingSyntax,
  ) {
    this.queries = new Queries(syntax);
  }

  /** Returns the owners that have at least one row in an unusual spelling. */
  ownersAmong(field: RollupField, owners: readonly Key[]): Set<Key> {
    const sql = this.ownersSql(field);
    const found = sql ? this.connection.all<[Key]>(sql, { first: JSON.stringify(owners) }) : [];
    return new Set(found.map(([owner]) => owner));
  }

  /** One malformed value for each of the owners that has any. */
  malformedUnder(field: RollupField, owners: readonly Key[]): Map<Key, Malformed> {
    const { syntax, connection } = this;
    const rows = field.path.at(-1)!;
    const alias = `t${field.path.length}`;
    const found = new Map<Key, Malformed>();
    for (const column of typedInputsOf(rows)) {
      const culprit =
        `(SELECT ${syntax.key(rows.table.key, alias)} FROM ${this.rowsOf(field)} ` +
        `AND ${syntax.isMalformed(column, ref(alias, column))})`;
      const parameters = { first: JSON.stringify(owners) };
      const sql = forOwners(field, syntax, culprit);
      for (const [owner, key] of connection.all<[Key, Key | null]>(sql, parameters)) {
        if (key !== null) found.set(owner, this.malformedIn(rows.table, column, [key])[0]);
      }
    }
    return found;
  }

  malformedIn(table: Table, column: Column, keys?: readonly Key[]): Malformed[] {
    const { syntax } = this;
    const value = ref('t', column);
    // A blob in a text key isn't found through the index, so compare the keys as text. That scans
    // the table, which is acceptable because such a check is rare.
    const isKey = column.type.kind === 'text' && table.key.columns.includes(column);
    const isAmong = isKey
      ? `${syntax.key(table.key, 't')} IN (SELECT value FROM json_each(@first))`
      : syntax.keyIn(table.key, 't');
    const among = keys ? `${isAmong} AND ` : '';
    const sql =
      `SELECT ${value}, ${this.queries.slots(table)} FROM ${syntax.table(table)} AS t ` +
      `WHERE ${among}${syntax.isMalformed(column, value)} ORDER BY ${refs('t', table.key)}`;
    return this.connection
      .all(sql, { first: JSON.stringify(keys) })
      .map(([dbValue, ...values]) => ({ table, column, dbValue, values }));
  }

  /** Leaves out the rollup's `where`, because it can't be evaluated on a malformed row. */
  private rowsOf(field: RollupField): string {
    return relatedRows(field, this.syntax, ({ findable }) => findable);
  }
}
