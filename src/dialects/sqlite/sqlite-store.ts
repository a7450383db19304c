/* eslint-disable @typescript-eslint/require-await -- the driver is synchronous, the interface isn't */
import { groupBy, memoize } from '../../graph/collections';
import type { Column, Link, RollupField, Table, Through } from '../../graph/model';
import { Queries, boundsOf } from '../sql/queries';
import { aggregatedFrom, ownersFrom } from '../sql/rollup-queries';
import { quote, ref, refs } from '../sql/syntax';
import {
  type Aggregated,
  AlteredWrite,
  type Key,
  type KeyRange,
  type Malformed,
  type Patch,
  type Store,
  type Values,
} from '../store';
import { isJsonb } from './sqlite-codec';
import type { SqliteConnection } from './sqlite-connection';
import type { SqliteJournal } from './sqlite-journal';
import { COLLECT, type RespellingSyntax, type SqliteSyntax } from './sqlite-syntax';
import { UnusualRows } from './sqlite-unusual-rows';

const MIN_ROWS_FOR_BULK_UPDATE = 16;
/** The most arguments that a function can take in the oldest SQLite that we support. */
const MOST_ARGUMENTS = 127;

/** Selects rows in the form that `SqliteConnection.collect` reads. */
class CollectingQueries extends Queries {
  override slots(table: Table): string {
    return `${COLLECT}(${super.slots(table)})`;
  }
}

export class SqliteStore implements Store {
  /** Small batches suit SQLite: statements are cheap, and so is collecting short-lived rows. */
  readonly batchSize = 1000;
  private readonly queries: Queries;
  /** Faster aggregates, which are right only for rows in the usual spelling. */
  private readonly usualQueries: Queries;
  private readonly collectingQueries: Queries;
  private readonly unusualRows: UnusualRows;

  /** This is several times faster than a list of one key, and walking up a tree runs many. */
  private readonly findOne = memoize((link: Link): string => {
    const order = link === link.table.key ? '' : ` ORDER BY ${refs('t', link.table.key)}`;
    return `${this.queries.select(link.table)} WHERE ${this.hasKey(link)}${order}`;
  });

  private readonly updates = memoize((table: Table) =>
    memoize((slots: string) => {
      const { syntax } = this;
      const columns = slots.split(',').map((slot) => table.slots[Number(slot)] as Column);
      const [target, among] = [`${syntax.table(table)} AS t`, syntax.keyIn(table.key, 't')];
      const patched = (column: Column): string =>
        asStored(column, syntax.patched(table, column, 't'));
      // Without OR ABORT, a constraint declared ON CONFLICT REPLACE could delete another row.
      const update = (valueOf: (column: Column) => string, where: string): string =>
        `UPDATE OR ABORT ${target} SET ${columns.map((each) => `${quote(each.name)} = ${valueOf(each)}`).join(', ')} WHERE ${where}`;
      const differs = columns.map(
        (each) => `${ref('t', each)} IS NOT ${patched(each)} COLLATE BINARY`,
      );
      return {
        one: update((column) => asStored(column, '?'), this.hasKey(table.key)),
        many: update(patched, among),
        altered: `SELECT 1 FROM ${target} WHERE ${among} AND (${differs.join(' OR ')})`,
      };
    }),
  );

  constructor(
    private readonly connection: SqliteConnection,
    private readonly journal: Pick<SqliteJournal, 'muted' | 'echoes'>,
    private readonly syntax: SqliteSyntax,
    respelling: RespellingSyntax,
  ) {
    this.queries = new Queries(respelling);
    this.usualQueries = new Queries(syntax);
    this.collectingQueries = new CollectingQueries(respelling);
    this.unusualRows = new UnusualRows(connection, respelling);
  }

  async find(link: Link, keys: readonly Key[]): Promise<Values[]> {
    return keys.length === 1 && !link.role
      ? this.connection.all(this.findOne(link), { first: keys[0] })
      : this.rows(link.table, (queries) => queries.find(link), JSON.stringify(keys));
  }

  async scan(table: Table, after: Key | undefined, limit: number): Promise<Values[]> {
    return this.rows(table, (queries) => queries.scan(table, { after }, limit), after);
  }

  async count(table: Table, range: KeyRange = {}): Promise<number> {
    const [first, second] = boundsOf(range);
    return Number(this.connection.all(this.queries.count(table, range), { first, second })[0][0]);
  }

  async keysIn(table: Table, range: KeyRange, limit: number, offset = 0): Promise<Key[]> {
    const [first, second] = boundsOf(range);
    // The limit varies, and the connection keeps a statement for each text.
    const sql = this.queries.keysIn(table, range, '@limit', '@offset');
    return this.connection.all<[Key]>(sql, { first, second, limit, offset }).flat();
  }

  async keysPast(table: Table, keys: readonly Key[], last: Key): Promise<Key[]> {
    const parameters = { first: JSON.stringify(keys), second: last };
    return this.connection.all<[Key]>(this.queries.keysPast(table), parameters).flat();
  }

  async aggregate(
    field: RollupField,
    owners: readonly Key[],
    unwritten?: readonly Patch[],
  ): Promise<Aggregated[]> {
    const { connection, unusualRows } = this;
    const run = ({ rollups }: Queries, keys: readonly Key[]): Aggregated[] => {
      const select = (sql: string): Aggregated[] =>
        aggregatedFrom(connection.all(sql, { first: JSON.stringify(keys) }));
      if (keys.length === 0) return [];
      if (!unwritten) return select(rollups.aggregate(field));
      return connection.patching(unwritten, () => select(rollups.patchedAggregate(field)));
    };
    const unusual = unusualRows.ownersAmong(field, owners);
    if (unusual.size === 0) return run(this.usualQueries, owners);

    const malformed = unusualRows.malformedUnder(field, [...unusual]);
    return [
      ...run(
        this.usualQueries,
        owners.filter((owner) => !unusual.has(owner)),
      ),
      ...run(
        this.queries,
        [...unusual].filter((owner) => !malformed.has(owner)),
      ),
      ...[...malformed].map(([owner, culprit]): Aggregated => ({
        owner,
        results: [],
        malformed: culprit,
      })),
    ];
  }

  async subtotals(field: RollupField, keys: readonly Key[]): Promise<Aggregated[] | undefined> {
    if (this.unusualRows.areJoinedAt(field, keys)) return undefined;
    const sql = this.usualQueries.rollups.subtotals(field);
    return aggregatedFrom(this.connection.all(sql, { first: JSON.stringify(keys) }));
  }

  async occurrences(field: RollupField, owner: Key, value: string): Promise<number | undefined> {
    if (this.unusualRows.ownersAmong(field, [owner]).size > 0) return undefined;
    const sql = this.usualQueries.rollups.occurrences(field);
    const [[, count]] = this.connection.all(sql, { first: JSON.stringify([owner]), second: value });
    return Number(count);
  }

  async passes(through: Through, key: Key | null): Promise<boolean | undefined> {
    if (this.unusualRows.isMalformedThrough(through, key)) return undefined;
    return this.connection.all(this.queries.rollups.passes(through), { first: key }).length > 0;
  }

  async rank(field: RollupField, owner: Key, limit: number): Promise<Key[]> {
    const sql = this.queries.rollups.rank(field, limit);
    const [[, keys]] = this.connection.all<string[]>(sql, { first: JSON.stringify([owner]) });
    return JSON.parse(keys) as Key[];
  }

  async missingOwners(field: RollupField, among?: readonly Key[] | number): Promise<Values[]> {
    const sql = this.queries.rollups.missingOwners(field, among);
    return ownersFrom(field, this.connection.all(sql, { first: JSON.stringify(among) }));
  }

  async insertOwners(field: RollupField, keys: readonly Key[]): Promise<void> {
    this.connection.run(this.queries.rollups.insertOwners(field), { first: JSON.stringify(keys) });
  }

  async findMalformed(table: Table, column: Column, keys?: readonly Key[]): Promise<Malformed[]> {
    return this.unusualRows.malformedIn(table, column, keys);
  }

  async update(table: Table, patches: readonly Patch[]): Promise<void> {
    for (const [slots, group] of groupBy(patches, slotsOf)) {
      this.journal.muted(table, group, () => this.updateAlike(table, slots, group));
    }
  }

  private rows(table: Table, sqlOf: (queries: Queries) => string, first?: string): Values[] {
    return table.slots.length <= MOST_ARGUMENTS
      ? this.connection.collect(sqlOf(this.collectingQueries), { first })
      : this.connection.all(sqlOf(this.queries), { first });
  }

  private updateAlike(table: Table, slots: string, patches: readonly Patch[]): void {
    const { connection } = this;
    const { one, many, altered } = this.updates(table)(slots);
    const all = (): object => ({ first: JSON.stringify(patches.map(({ key }) => key)) });
    if (patches.length >= MIN_ROWS_FOR_BULK_UPDATE) {
      connection.patching(patches, () => connection.run(many, all()));
    } else {
      for (const { key, values, changed } of patches) {
        connection.run(
          one,
          changed.map(({ slot }) => values[slot]),
          { first: key },
        );
      }
    }
    if (
      this.journal.echoes &&
      connection.patching(patches, () => connection.all(altered, all())).length > 0
    ) {
      throw new AlteredWrite(table, patches[0].changed);
    }
  }

  private hasKey(link: Link): string {
    return `(${refs('t', link)}) = (${this.syntax.keyValues(link, '@first')})`;
  }
}

function slotsOf({ changed }: Patch): string {
  return changed.map(({ slot }) => slot).join();
}

function asStored(column: Column, value: string): string {
  return isJsonb(column) ? `jsonb(${value})` : value;
}
