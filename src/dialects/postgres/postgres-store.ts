import { unique } from '../../graph/collections';
import type { RollupField } from '../../graph/model';
import type { Link, Table } from '../../graph/table';
import type { Channel } from '../dialect';
import type { Aggregated, Key, Lock, Patch, Store, Values } from '../store';
import type { PostgresCells } from './postgres-cells';
import type { PostgresClient } from './postgres-client';
import type { PostgresQueries } from './postgres-queries';

/** Up to this many keys, a statement is prepared, and one plan serves all its runs. */
const FEW_KEYS = 32;

export interface StoreQueries {
  readonly planned: PostgresQueries;
  readonly prepared: PostgresQueries;
}

export class PostgresStore implements Store {
  readonly batchSize = 10_000;

  constructor(
    private readonly client: PostgresClient,
    private readonly queries: StoreQueries,
    private readonly cells: PostgresCells,
    private readonly channel: Pick<Channel, 'yieldsInTrees'>,
  ) {}

  find(link: Link, keys: readonly Key[], lock: Lock): Promise<Values[]> {
    const { table } = link;
    if (lock === 'update' && table.tree && link === table.key) return this.lockLineage(table, keys);
    const inTree = lock === 'update' && link === table.tree?.from;
    const waits = !(inTree && this.channel.yieldsInTrees);
    return this.byKeys((sql) => sql.findLocked(link, lock, waits), keys);
  }

  async descendants(table: Table, keys: readonly Key[]): Promise<Key[]> {
    return (await this.byKeys<[Key]>((sql) => sql.descendants(table), keys)).flat();
  }

  scan(table: Table, after: Key | undefined, limit: number): Promise<Values[]> {
    const parameters = after === undefined ? [] : [after];
    return this.client.all(
      this.queries.planned.scan(table, after !== undefined, limit),
      ...parameters,
    );
  }

  async count(table: Table): Promise<number> {
    return Number((await this.client.all(this.queries.planned.count(table)))[0][0]);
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
    await this.byKeys((sql) => sql.update(table, columns), keys, this.toJson(patches));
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
    return keys.length <= FEW_KEYS
      ? this.client.prepared(query(this.queries.prepared), keys, ...more)
      : this.client.all(query(this.queries.planned), keys, ...more);
  }

  private toJson(patches: readonly Patch[]): string {
    const members = patches.map(
      (patch) => `${JSON.stringify(patch.key)}:${JSON.stringify(this.cells.toRecord(patch))}`,
    );
    return `{${members.join()}}`;
  }
}
