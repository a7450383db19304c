import { ComputeError } from '../../errors';
import { unique } from '../../graph/collections';
import type { Column, Link, RollupField, Table, Through } from '../../graph/model';
import type { Channel } from '../dialect';
import { boundsOf } from '../sql/queries';
import { aggregatedFrom, ownersFrom } from '../sql/rollup-queries';
import {
  type Aggregated,
  AlteredWrite,
  type DbValue,
  type Key,
  type KeyRange,
  type Lock,
  type Patch,
  type Store,
  type Values,
} from '../store';
import type { PostgresCodec } from './postgres-codec';
import type { PostgresClient } from './postgres-client';
import type { ColumnParsers } from './postgres-parsers';
import type { PostgresQueries } from './postgres-queries';
import { givingWay } from './postgres-races';
import type { Shortcuts } from './postgres-shortcuts';
import type { Site } from './postgres-site';

// A prepared statement may have been planned before its table grew, and may then scan the table for
// each row that it works on. So only statements that work on few rows are prepared.
const FEW_KEYS = 32;

/** What the stores of all of a data source's connections share. */
export interface StoreContext {
  readonly planned: PostgresQueries;
  readonly prepared: PostgresQueries;
  readonly codec: PostgresCodec;
  readonly parsers: ColumnParsers;
  readonly shortcuts: Shortcuts;
}

type Query = (queries: PostgresQueries) => string;

export class PostgresStore implements Store {
  readonly batchSize = 10_000;

  constructor(
    private readonly client: PostgresClient,
    private readonly context: StoreContext,
    private readonly channel: Pick<Channel, 'yieldsInTrees' | 'journal'> & { readonly site: Site },
  ) {}

  async find(link: Link, keys: readonly Key[], lock: Lock): Promise<Values[]> {
    const { table } = link;
    const climbs = lock === 'update' && table.isClimbed && link === table.key;
    const rows = await givingWay(
      climbs ? this.lockLineage(table, keys) : this.findAt(link, keys, lock),
    );
    if (lock === 'update') this.context.shortcuts.lockedTables.add(table);
    return this.parse(table, rows);
  }

  async descendants(table: Table, keys: readonly Key[]): Promise<Key[]> {
    return (await this.planned<[Key]>((sql) => sql.descendants(table), keys)).flat();
  }

  async scan(table: Table, after: Key | undefined, limit: number): Promise<Values[]> {
    const sql = this.context.planned.scan(table, { after }, limit);
    return this.parse(table, await this.client.texts(sql, ...boundsOf({ after })));
  }

  async count(table: Table, range: KeyRange = {}): Promise<number> {
    const sql = this.context.planned.count(table, range);
    return Number((await this.client.texts(sql, ...boundsOf(range)))[0][0]);
  }

  async keysIn(table: Table, range: KeyRange, limit: number, offset = 0): Promise<Key[]> {
    const sql = this.context.planned.keysIn(table, range, String(limit), String(offset));
    return (await this.client.texts<[Key]>(sql, ...boundsOf(range))).flat();
  }

  async keysPast(table: Table, keys: readonly Key[], last: Key): Promise<Key[]> {
    return (await this.planned<[Key]>((sql) => sql.keysPast(table), keys, last)).flat();
  }

  async aggregate(
    field: RollupField,
    owners: readonly Key[],
    unwritten?: readonly Patch[],
  ): Promise<Aggregated[]> {
    const query: Query = ({ rollups }) =>
      unwritten ? rollups.patchedAggregate(field) : rollups.aggregate(field);
    const patches = unwritten ? [this.toJson(unwritten)] : [];
    // A second step runs once for each row of the first, and there may be any number of those.
    return aggregatedFrom(
      await (field.path.length === 1
        ? this.byKeys(query, owners, ...patches)
        : this.planned(query, owners, ...patches)),
    );
  }

  async subtotals(field: RollupField, keys: readonly Key[]): Promise<Aggregated[]> {
    return aggregatedFrom(await this.planned(({ rollups }) => rollups.subtotals(field), keys));
  }

  async occurrences(field: RollupField, owner: Key, value: string): Promise<number> {
    const [[, count]] = await this.planned((sql) => sql.rollups.occurrences(field), [owner], value);
    return Number(count);
  }

  async passes(through: Through, key: Key | null): Promise<boolean> {
    return (await this.client.texts(this.context.planned.rollups.passes(through), key)).length > 0;
  }

  async rank(field: RollupField, owner: Key, limit: number): Promise<Key[]> {
    const [[, keys]] = await this.planned<string[]>(
      (sql) => sql.rollups.rank(field, limit),
      [owner],
    );
    return JSON.parse(keys) as Key[];
  }

  async missingOwners(field: RollupField, among?: readonly Key[] | number): Promise<Values[]> {
    const sql = this.context.planned.rollups.missingOwners(field, among);
    const rows = await this.client.texts(sql, ...(typeof among === 'object' ? [among] : []));
    const { codec } = this.context;
    const owners = ownersFrom(field, rows);
    for (const column of field.table.key.columns.filter((each) => !codec.isKeptAsText(each)))
      for (const values of owners)
        values[column.slot] = codec.parse(column, values[column.slot] as string);
    return owners;
  }

  async insertOwners(field: RollupField, keys: readonly Key[]): Promise<void> {
    await this.planned(({ rollups }) => rollups.insertOwners(field), keys);
  }

  async update(table: Table, patches: readonly Patch[], mayHold = false): Promise<void> {
    const columns = unique(patches.flatMap(({ changed }) => changed)).sort(
      (a, b) => a.slot - b.slot,
    );
    const keys = patches.map(({ key }) => key);
    const { journal, site } = this.channel;
    const isAlone = !journal.echoes;
    const mutes = !site.isFormat1 && !journal.isOutdated;
    const query: Query = (sql) => sql.update(table, columns, isAlone, mutes);
    const json = this.toJson(patches);
    // Under row-level security, an error must come while the engine can still keep hidden rows out of it.
    if (mayHold && isAlone && site.access === 'full' && keys.length <= FEW_KEYS) {
      const { client, context } = this;
      return client.holdWrite(await client.prepare(query(context.prepared), keys, json));
    }
    const written = await this.byKeys<[Key | null]>(query, keys, json);
    if (isAlone) return;

    // A trigger may also have deleted the row, and then nothing is wrong.
    const asGiven = new Set(written.flat());
    const others = keys.filter((key) => !asGiven.has(key));
    if (others.length > 0 && (await this.find(table.key, others, 'none')).length > 0) {
      throw new AlteredWrite(table, columns);
    }
  }

  storedForms(table: Table, column: Column, patches: readonly Patch[]): Promise<[Key, DbValue][]> {
    const keys = patches.map(({ key }) => key);
    return this.byKeys((sql) => sql.storedForms(table, column), keys, this.toJson(patches));
  }

  private async parse(table: Table, rows: Values[]): Promise<Values[]> {
    return this.context.parsers.parseRows(table, rows, await this.client.parsers());
  }

  private async findAt(link: Link, keys: readonly Key[], lock: Lock): Promise<Values[]> {
    const { table } = link;
    const inTree = lock === 'update' && link === table.tree?.from;
    const waits = !(inTree && this.channel.yieldsInTrees);
    const query: Query = (sql) => sql.findLocked(link, lock, waits);
    // One parent may have most of the table's rows and another none, so the planner must see which.
    const rows = await (link === table.key ? this.byKeys(query, keys) : this.planned(query, keys));
    if (lock !== 'none') refuseRespelledKeys(link, keys, rows);
    return rows;
  }

  /** A row may get a new parent while we wait for its lock, so repeat until every parent is locked. */
  private async lockLineage(table: Table, keys: readonly Key[]): Promise<Values[]> {
    const query: Query = (sql) => sql.lockLineage(table, !this.channel.yieldsInTrees);
    const parentSlot = table.tree!.from.slot;
    const asked = new Set<Key>();
    const held = new Map<Key, Values>();
    for (let wanted = keys; wanted.length > 0;) {
      wanted.forEach((key) => asked.add(key));
      // The prepared statement finds nothing in a deep tree.
      let rows = wanted.length <= FEW_KEYS ? await this.byKeys(query, wanted) : [];
      if (rows.length === 0) rows = await this.planned(query, wanted);
      rows.forEach((row) => held.set(row[table.key.slot] as Key, row));
      wanted = unique(rows.map((row) => row[parentSlot] as Key)).filter(
        (parent) => parent !== null && !held.has(parent) && !asked.has(parent),
      );
    }
    return [...held.values()];
  }

  private byKeys<Row = Values>(
    query: Query,
    keys: readonly Key[],
    ...more: unknown[]
  ): Promise<Row[]> {
    return keys.length <= FEW_KEYS
      ? this.client.prepared(query(this.context.prepared), keys, ...more)
      : this.planned(query, keys, ...more);
  }

  private planned<Row = Values>(
    query: Query,
    keys: readonly Key[],
    ...more: unknown[]
  ): Promise<Row[]> {
    return this.client.texts(query(this.context.planned), keys, ...more);
  }

  private toJson(patches: readonly Patch[]): string {
    const members = patches.map(
      (patch) => `${JSON.stringify(patch.key)}:${this.context.codec.toRecord(patch)}`,
    );
    return `{${members.join()}}`;
  }
}

/** The engine would take a row for deleted if its key came back in another spelling than the triggers'. */
function refuseRespelledKeys(
  { table, columns, slot }: Link,
  keys: readonly Key[],
  rows: readonly Values[],
): void {
  if (columns.every(({ type }) => type.kind === 'exact')) return;
  const asked = new Set(keys);
  if (rows.every((row) => asked.has(row[slot] as Key))) return;
  throw new ComputeError(
    `A key in "${table.name}" (${columns.map(({ name }) => name).join(', ')}) has several spellings, so its rows can't be ` +
      `matched. Use the default DateStyle, IntervalStyle and extra_float_digits, and a deterministic collation.`,
  );
}
