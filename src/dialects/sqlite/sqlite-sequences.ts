/* eslint-disable @typescript-eslint/require-await -- the driver is synchronous, the interface isn't */
import type { Column, RunningField } from '../../graph/model';
import type { ExactType } from '../../graph/value-type';
import { type Group, type Place, type Sequences, type Summand, byGroup } from '../sequences';
import { SEARCHED } from '../sql/index-search';
import { SequenceQueries, keyOfPlace } from '../sql/sequence-queries';
import { quote, ref } from '../sql/syntax';
import type { Key } from '../store';
import type { SqliteConnection } from './sqlite-connection';
import type { SqliteJournal } from './sqlite-journal';
import { OUT_OF_RANGE, type RespellingSyntax, type SqliteSyntax } from './sqlite-syntax';
import { UnusualRows } from './sqlite-unusual-rows';

export class SqliteSequences implements Sequences {
  private readonly queries: (field: RunningField) => SequenceQueries;
  /** The index serves these, but they are right only for rows in the usual spelling. */
  private readonly usualQueries: (field: RunningField) => SequenceQueries;
  private readonly unusualRows: UnusualRows;

  constructor(
    private readonly connection: SqliteConnection,
    private readonly journal: Pick<SqliteJournal, 'muted'>,
    private readonly syntax: SqliteSyntax,
    respelling: RespellingSyntax,
  ) {
    this.queries = SequenceQueries.cached(respelling);
    this.usualQueries = SequenceQueries.cached(syntax);
    this.unusualRows = new UnusualRows(connection, respelling);
  }

  /** The transaction holds the one write lock already. */
  async lock(): Promise<void> {}

  async readGroups(field: RunningField, groups: readonly Key[]): Promise<Map<Key, Group>> {
    const first = JSON.stringify(groups);
    const rows = this.connection.all<[Key, ...Summand]>(this.queries(field).groups(), { first });
    const found = byGroup(rows);
    for (const [key, malformed] of this.unusualRows.malformedInGroups(field, groups)) {
      const group = found.get(key);
      if (group) group.malformed = malformed;
    }
    return found;
  }

  async isSearchable(field: RunningField, group: Key): Promise<boolean> {
    return !this.unusualRows.mayBeIn(field, group);
  }

  async earliest(field: RunningField, rows: readonly Key[]): Promise<Key> {
    const first = JSON.stringify(rows);
    return this.connection.all<[Key]>(this.usualQueries(field).earliest(), { first })[0][0];
  }

  async previous(field: RunningField, group: Key, row: Key): Promise<Summand | undefined> {
    const sql = this.usualQueries(field).page(group, { row }, 1, true);
    return this.connection.all<Summand>(sql, { first: group, second: row })[0];
  }

  async next(
    field: RunningField,
    group: Key,
    after: Place | undefined,
    limit: number,
  ): Promise<Summand[]> {
    const sql = this.usualQueries(field).page(group, after, limit);
    return this.connection.all<Summand>(sql, { first: group, second: after && keyOfPlace(after) });
  }

  async shift(field: RunningField, group: Key, row: Key, units: bigint): Promise<void> {
    const { table, column } = field;
    const update = `UPDATE OR ABORT ${this.syntax.table(table)} AS ${SEARCHED} SET ${quote(column.name)} = ${shifted(column)}`;
    this.journal.muted(table, [], () => {
      for (const stretch of this.usualQueries(field).stretchesAfter(group, row))
        this.connection.run(`${update} WHERE ${stretch}`, { first: group, second: row, units });
    });
  }
}

/** An integer that overflows turns into a double. */
function shifted(column: Column): string {
  const { scale, precision } = column.type as ExactType;
  const value = ref(SEARCHED, column);
  if (precision === undefined)
    return `iif(typeof(${value} + @units) = 'real', ${OUT_OF_RANGE}(), ${value} + @units)`;
  const total = `(round(${value} * 1e${scale}) + @units)`;
  return `iif(abs${total} >= 1e${precision}, ${OUT_OF_RANGE}(), ${total} / 1e${scale})`;
}
