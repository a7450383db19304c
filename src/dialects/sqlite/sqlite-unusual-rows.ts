import { memoize, unique } from '../../graph/collections';
import { columnsIn, crossesRelations } from '../../graph/condition';
import type { NeededIndex, Probe } from '../../graph/indexes';
import { typedInputsOf } from '../../graph/typed-inputs';
import {
  type Branch,
  type Column,
  type RollupField,
  type RunningField,
  type Source,
  type Table,
  type Through,
  aggregatedRows,
} from '../../graph/model';
import { isBoolean } from '../../graph/value-type';
import { type ValueOf, aliasOf, columnsOf, throughSql } from '../sql/condition-sql';
import { Queries } from '../sql/queries';
import { forOwners, relatedRows } from '../sql/related-rows';
import { foreignKeyIn } from '../sql/rollup-queries';
import { quote, ref, refs } from '../sql/syntax';
import type { Key, Malformed, Values } from '../store';
import type { SqliteConnection } from './sqlite-connection';
import type { RespellingSyntax, SqliteSyntax } from './sqlite-syntax';

/**
 * A probe reads only a few rows from its index, but that is right only if none of the owner's rows
 * is in an unusual spelling. A partial index of such rows answers that at once, and is usually empty.
 */
export function indexesFor({ rows, columns }: Probe, syntax: SqliteSyntax): NeededIndex[] {
  const { table, field, origin, findable } = rows;
  const inputs = typedInputsOf(field.kind === 'running' ? field.root : rows);
  const where = syntax.anyUnusual(inputs, ({ name }) => quote(name));
  // The index includes the inputs, or the planner would prefer the full index, which covers them.
  const covered = unique([...origin.hop.to.columns, ...inputs, ...columnsIn(findable)]);
  return [{ table, columns }, ...(where ? [{ table, columns: covered, where }] : [])];
}

/** An input that may be malformed, with SQL for the key of its row if it is, and for NULL if not. */
interface Suspect {
  readonly table: Table;
  readonly column: Column;
  readonly culprit: string;
}

/** Finds the rows whose values aren't in the usual spelling, and the malformed ones among them. */
export class UnusualRows {
  private readonly queries: Queries;

  private readonly ownersSql = memoize((field: RollupField): string => {
    const isUnusual = this.isUnusual(aggregatedRows(field), `t${field.path.length}`);
    const exists = `EXISTS (SELECT 1 FROM ${this.rowsOf(field)} AND (${isUnusual}))`;
    return isUnusual && `${forOwners(field, this.syntax, 'NULL')} AND ${exists}`;
  });

  private readonly joinedSql = memoize((field: RollupField): string => {
    const rows = aggregatedRows(field);
    return this.anySql(rows, this.syntax.keyIn(rows.origin.hop.to, 't'));
  });

  /** Comparing the key as text leaves the planner no index but the partial one. */
  private readonly groupSql = memoize(({ root, group }: RunningField): string =>
    this.anySql(root, `${this.syntax.key(group.origin.hop.to, 't')} = @first`),
  );

  constructor(
    private readonly connection: SqliteConnection,
    private readonly syntax: RespellingSyntax,
  ) {
    this.queries = new Queries(syntax);
  }

  /** Returns the owners that may have a row in an unusual spelling. No index tells that of a row in a filter's relation. */
  ownersAmong(field: RollupField, owners: readonly Key[]): Set<Key> {
    if (crossesRelations(aggregatedRows(field).filter)) return new Set(owners);
    const sql = this.ownersSql(field);
    const found = sql ? this.connection.all<[Key]>(sql, { first: JSON.stringify(owners) }) : [];
    return new Set(found.map(([owner]) => owner));
  }

  /** Whether there is such a row at these keys of a rollup's last join. */
  areJoinedAt(field: RollupField, keys: readonly Key[]): boolean {
    return this.exists(this.joinedSql(field), JSON.stringify(keys));
  }

  mayBeIn(field: RunningField, group: Key): boolean {
    return crossesRelations(field.root.filter) || this.exists(this.groupSql(field), group);
  }

  /** Whether a part of a filter reads a malformed value, from a row with this foreign key. */
  isMalformedThrough(through: Through, key: Key | null): boolean {
    const suspects = this.suspectsThrough(through.branch, foreignKeyIn(through, this.syntax));
    const found = suspects.map(({ culprit }) => `${culprit} IS NOT NULL`).join(' OR ');
    return this.exists(found && `SELECT 1 WHERE ${found}`, key);
  }

  /** One malformed value for each of the owners that has any. */
  malformedUnder(field: RollupField, owners: readonly Key[]): Map<Key, Malformed> {
    const suspects = this.suspectsIn(aggregatedRows(field), `t${field.path.length}`);
    return this.findMalformed(suspects, owners, (culprit) =>
      forOwners(field, this.syntax, `(SELECT max(${culprit}) FROM ${this.rowsOf(field)})`),
    );
  }

  /** The same for the groups of a running total. */
  malformedInGroups(field: RunningField, groups: readonly Key[]): Map<Key, Malformed> {
    const { syntax } = this;
    const { root, table, group } = field;
    const link = group.origin.hop.to;
    const query = (culprit: string): string =>
      `SELECT ${syntax.key(link, 't')}, max(${culprit}) FROM ${syntax.table(table)} AS t WHERE ${syntax.keyIn(link, 't')} GROUP BY 1`;
    // A group's key is made from its values as they are, so 'true' would start a group beside that of 1.
    const misgrouped = link.columns
      .filter(({ type, metadata }) => type.kind === 'time' || isBoolean(metadata))
      .map((column) => {
        const isUnusual = syntax.anyUnusual([column], columnsOf('t'));
        return { table, column, culprit: `iif(${isUnusual}, ${syntax.key(table.key, 't')}, NULL)` };
      });
    const found = this.findMalformed(misgrouped, groups, query);
    for (const [key, malformed] of found)
      found.set(key, { ...malformed, expected: 'in the spelling that TypeORM writes' });
    return new Map([...found, ...this.findMalformed(this.suspectsIn(root, 't'), groups, query)]);
  }

  malformedIn(table: Table, column: Column, keys?: readonly Key[]): Malformed[] {
    return this.read(table, column, keys, this.syntax.isMalformed(column, ref('t', column)));
  }

  private read(
    table: Table,
    column: Column,
    keys: readonly Key[] | undefined,
    test = 'true',
  ): Malformed[] {
    const { syntax } = this;
    // A blob in a text key isn't found through the index, so compare the keys as text. That scans
    // the table, which is acceptable because such a check is rare.
    const isKey = column.type.kind === 'text' && table.key.columns.includes(column);
    const isAmong = isKey
      ? `${syntax.key(table.key, 't')} IN (SELECT value FROM json_each(@first))`
      : syntax.keyIn(table.key, 't');
    const among = keys ? `${isAmong} AND ` : '';
    const sql =
      `SELECT ${ref('t', column)}, ${this.queries.slots(table)} FROM ${syntax.table(table)} AS t ` +
      `WHERE ${among}${test} ORDER BY ${refs('t', table.key)}`;
    return this.connection
      .all<Values>(sql, { first: JSON.stringify(keys) })
      .map(([dbValue, ...values]) => ({ table, column, dbValue, values }));
  }

  /** @param query Selects each of the keys, and one `culprit` among its rows. */
  private findMalformed(
    suspects: readonly Suspect[],
    keys: readonly Key[],
    query: (culprit: string) => string,
  ): Map<Key, Malformed> {
    const found = new Map<Key, Malformed>();
    const parameters = { first: JSON.stringify(keys) };
    for (const { table, column, culprit } of suspects) {
      for (const [key, row] of this.connection.all<[Key, Key | null]>(query(culprit), parameters))
        if (row !== null) found.set(key, this.read(table, column, [row])[0]);
    }
    return found;
  }

  /** The inputs of a row, and those of the rows that its filter leads to. */
  private suspectsIn(source: Source, alias: string): Suspect[] {
    const { syntax } = this;
    const { table, branches } = source;
    const own = typedInputsOf(source).map((column) => {
      const isMalformed = syntax.isMalformed(column, ref(alias, column));
      return {
        table,
        column,
        culprit: `iif(${isMalformed}, ${syntax.key(table.key, alias)}, NULL)`,
      };
    });
    const filtering = branches.filter(({ isFiltering }) => isFiltering);
    return own.concat(
      filtering.flatMap((branch) => this.suspectsThrough(branch, columnsOf(alias))),
    );
  }

  private suspectsThrough(branch: Branch, valueOf: ValueOf): Suspect[] {
    return this.suspectsIn(branch, aliasOf(branch)).map((suspect) => ({
      ...suspect,
      culprit: throughSql(branch, valueOf, this.syntax, suspect.culprit),
    }));
  }

  private isUnusual(source: Source, alias: string): string {
    return this.syntax.anyUnusual(typedInputsOf(source), columnsOf(alias));
  }

  /** Empty if no row of the source can be unusual. */
  private anySql(source: Source, test: string): string {
    const isUnusual = this.isUnusual(source, 't');
    const table = this.syntax.table(source.table);
    return isUnusual && `SELECT 1 FROM ${table} AS t WHERE ${test} AND (${isUnusual}) LIMIT 1`;
  }

  private exists(sql: string, first: string | null): boolean {
    return sql !== '' && this.connection.all(sql, { first }).length > 0;
  }

  /** Leaves out the rollup's `where`, because it can't be evaluated on a malformed row. */
  private rowsOf(field: RollupField): string {
    return relatedRows(field, this.syntax, ({ findable }) => findable);
  }
}
