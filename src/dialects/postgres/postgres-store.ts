import { ComputeError } from '../../errors';
import { unique } from '../../graph/collections';
import type { Column, Link, RollupField, Table } from '../../graph/model';
import type { Channel } from '../dialect';
import {
  type Aggregated,
  AlteredWrite,
  type DbValue,
  type Key,
  type Lock,
  type Patch,
  type Store,
  type Values,
} from '../store';
import type { PostgresCodec } from './postgres-codec';
import type { PostgresClient } from './postgres-client';
import type { ColumnParsers } from './postgres-parsers';
import type { PostgresQueries } from './postgres-queries';
import type { Site } from './postgres-site';

/** Up to this many keys, a statement is prepared, and one plan serves all its runs. */
const FEW_KEYS = 32;

/** What the stores of all of a data source's connections share. */
export interface StoreContext {
  readonly planned: PostgresQueries;
  readonly prepared: PostgresQueries;
  readonly codec: PostgresCodec;
  readonly parsers: ColumnParsers;
}

const GAVE = new WeakSet<object>();
export const gaveWay = (e: unknown): boolean => GAVE.has(e as object);
export class PostgresStore implements Store {
  readonly batchSize = 10_000;

  constructor(
    private readonly client: PostgresClient,
    private readonly context: StoreContext,
    private readonly channel: Pick<Channel, 'yieldsInTrees' | 'journal'> & { readonly site: Site },
  ) {}

  async find(link: Link, keys: readonly Key[], lock: Lock): Promise<Values[]> {
    const { table } = link;
    await this.useParsersFor(table);
    if (lock === 'update' && table.tree && link === table.key) return this.lockLineage(table, keys);
    const inTree = lock === 'update' && link === table.tree?.from;
    const waits = !(inTree && this.channel.yieldsInTrees);
    const rows = await this.byKeys((sql) => sql.findLocked(link, lock, waits), keys);
    if (lock !== 'none') refuseRespelledKeys(link, keys, rows);
    return rows;
  }

  async descendants(table: Table, keys: readonly Key[]): Promise<Key[]> {
    return (await this.byKeys<[Key]>((sql) => sql.descendants(table), keys)).flat();
  }

  async scan(table: Table, after: Key | undefined, limit: number): Promise<Values[]> {
    await this.useParsersFor(table);
    const parameters = after === undefined ? [] : [after];
    return this.client.all(
      this.context.planned.scan(table, after !== undefined, limit),
      ...parameters,
    );
  }

  async count(table: Table): Promise<number> {
    return Number((await this.client.all(this.context.planned.count(table)))[0][0]);
  }

  aggregate(
    field: RollupField,
    owners: readonly Key[],
    unwritten?: readonly Patch[],
  ): Promise<Aggregated[]> {
    return unwritten
      ? this.byKeys((sql) => sql.patchedAggregate(field), owners, this.toJson(unwritten))
      : this.byKeys((sql) => sql.aggregate(field), owners);
  }

  async update(table: Table, patches: readonly Patch[]): Promise<void> {
    const columns = unique(patches.flatMap(({ changed }) => changed)).sort(
      (a, b) => a.slot - b.slot,
    );
    const keys = patches.map(({ key }) => key);
    const isAlone = !this.channel.journal.echoes;
    const written = await this.byKeys<[Key | null]>(
      (sql) => sql.update(table, columns, isAlone, this.channel.site.isFormat1),
      keys,
      this.toJson(patches),
    );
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

  private async useParsersFor(table: Table): Promise<void> {
    const { codec, parsers } = this.context;
    codec.parse = await parsers.of(table, this.client);
  }

  /** A row may have moved while we waited for it, so climb on until every parent is held. */
  private async lockLineage(table: Table, keys: readonly Key[]): Promise<Values[]> {
    const waits = !this.channel.yieldsInTrees;
    const parentSlot = table.tree!.from.slot;
    const asked = new Set<Key>();
    const held = new Map<Key, Values>();
    for (let wanted = keys; wanted.length > 0;) {
      wanted.forEach((key) => asked.add(key));
      const rows = await this.byKeys((sql) => sql.lockLineage(table, waits), wanted);
      rows.forEach((row) => held.set(row[table.key.slot] as Key, row));
      wanted = unique(rows.map((row) => row[parentSlot] as Key)).filter(
        (parent) => parent !== null && !held.has(parent) && !asked.has(parent),
      );
    }
    return [...held.values()];
  }

  private byKeys<Row = Values>(
    query: (queries: PostgresQueries) => string,
    keys: readonly Key[],
    ...more: unknown[]
  ): Promise<Row[]> {
    return (
      keys.length <= FEW_KEYS
        ? this.client.prepared<Row>(query(this.context.prepared), keys, ...more)
        : this.client.all<Row>(query(this.context.planned), keys, ...more)
    ).catch((e: Error) => {
      if (
        String((e as { query?: string }).query).endsWith('NOWAIT') &&
        (e as { routine?: string }).routine !== 'ProcessInterrupts' &&
        (e as { code?: string }).code === '55P03'
      )
        GAVE.add(e);
      throw e;
    });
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
