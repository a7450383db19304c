import { unique } from '../../graph/collections';
import type { RollupField } from '../../graph/model';
import type { Link, Table } from '../../graph/table';
import type { Channel } from '../dialect';
import type { Aggregated, Key, Lock, Patch, Store, Values } from '../store';
import type { PostgresCells } from './postgres-cells';
import type { PostgresClient } from './postgres-client';
import type { PostgresQueries } from './postgres-queries';

export class PostgresStore implements Store {
  readonly batchSize = 10_000;

  constructor(
    private readonly client: PostgresClient,
    private readonly queries: PostgresQueries,
    private readonly cells: PostgresCells,
    private readonly channel: Pick<Channel, 'yieldsInTrees'>,
  ) {}

  find(link: Link, keys: readonly Key[], lock: Lock): Promise<Values[]> {
    const { table } = link;
    if (lock === 'update' && table.tree && link === table.key) return this.lockLineage(table, keys);
    const inTree = lock === 'update' && link === table.tree?.from;
    const waits = !(inTree && this.channel.yieldsInTrees);
    return this.client.all(this.queries.findLocked(link, lock, waits), keys);
  }

  async descendants(table: Table, keys: readonly Key[]): Promise<Key[]> {
    return (await this.client.all<[Key]>(this.queries.descendants(table), keys)).flat();
  }

  scan(table: Table, after: Key | undefined, limit: number): Promise<Values[]> {
    const parameters = after === undefined ? [] : [after];
    return this.client.all(this.queries.scan(table, after !== undefined, limit), ...parameters);
  }

  async count(table: Table): Promise<number> {
    return Number((await this.client.all(this.queries.count(table)))[0][0]);
  }

  aggregate(
    field: RollupField,
    owners: readonly Key[],
    unwritten?: readonly Patch[],
  ): Promise<Aggregated[]> {
    return unwritten
      ? this.client.all(this.queries.patchedAggregate(field), owners, this.toJson(unwritten))
      : this.client.all(this.queries.aggregate(field), owners);
  }

  async update(table: Table, patches: readonly Patch[]): Promise<void> {
    const columns = unique(patches.flatMap(({ changed }) => changed));
    const keys = patches.map(({ key }) => key);
    await this.client.all(this.queries.update(table, columns), keys, this.toJson(patches));
  }

  /** A row may have moved while we waited for it, so climb on until every parent is held. */
  private async lockLineage(table: Table, keys: readonly Key[]): Promise<Values[]> {
    const sql = this.queries.lockLineage(table, !this.channel.yieldsInTrees);
    const parentSlot = table.tree!.from.slot;
    const asked = new Set<Key>();
    const held = new Map<Key, Values>();
    for (let wanted = keys; wanted.length > 0;) {
      wanted.forEach((key) => asked.add(key));
      const rows = await this.client.all(sql, wanted);
      rows.forEach((row) => held.set(row[table.key.slot] as Key, row));
      wanted = unique(rows.map((row) => row[parentSlot] as Key)).filter(
        (parent) => parent !== null && !held.has(parent) && !asked.has(parent),
      );
    }
    return [...held.values()];
  }

  private toJson(patches: readonly Patch[]): string {
    const members = patches.map(
      (patch) => `${JSON.stringify(patch.key)}:${JSON.stringify(this.cells.toRecord(patch))}`,
    );
    return `{${members.join()}}`;
  }
}
