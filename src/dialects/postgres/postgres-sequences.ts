import type { RunningField } from '../../graph/model';
import type { ExactType } from '../../graph/value-type';
import { type Group, type Place, type Sequences, type Summand, byGroup } from '../sequences';
import { keyOfPlace } from '../sql/sequence-queries';
import type { Key } from '../store';
import { unitsToText } from '../units';
import type { PostgresClient } from './postgres-client';
import type { ConfinedStore } from './postgres-confined-store';
import type { PostgresQueries } from './postgres-queries';

/** Each statement is planned afresh. A plan that was made for a short table would sort the whole group. */
export class PostgresSequences implements Sequences {
  readonly shift: Sequences['shift'];

  /** @param confined Given for a role from which row-level security may hide rows. */
  constructor(
    private readonly client: PostgresClient,
    private readonly queries: PostgresQueries,
    private readonly confined?: ConfinedStore,
  ) {
    if (!confined) this.shift = this.shiftAll.bind(this);
  }

  async lock(field: RunningField, groups: readonly Key[]): Promise<void> {
    await this.client.texts(this.queries.lockGroups(field.table), groups);
    await this.confined?.requireGroups(field, groups);
  }

  async readGroups(field: RunningField, groups: readonly Key[]): Promise<Map<Key, Group>> {
    const sql = this.queries.sequences(field).groups();
    return byGroup(await this.client.texts<[Key, ...Summand]>(sql, groups));
  }

  isSearchable(): Promise<boolean> {
    return Promise.resolve(true);
  }

  async earliest(field: RunningField, rows: readonly Key[]): Promise<Key> {
    return (await this.client.texts<[Key]>(this.queries.sequences(field).earliest(), rows))[0][0];
  }

  async previous(field: RunningField, group: Key, row: Key): Promise<Summand | undefined> {
    const sql = this.queries.sequences(field).page(group, { row }, 1, true);
    return (await this.client.texts<Summand>(sql, group, row))[0];
  }

  next(
    field: RunningField,
    group: Key,
    after: Place | undefined,
    limit: number,
  ): Promise<Summand[]> {
    const sql = this.queries.sequences(field).page(group, after, limit);
    return this.client.texts<Summand>(sql, group, ...(after ? [keyOfPlace(after)] : []));
  }

  private async shiftAll(field: RunningField, group: Key, row: Key, units: bigint): Promise<void> {
    const amount = unitsToText(units, (field.column.type as ExactType).scale);
    for (const sql of this.queries.shifts(field, group, row))
      await this.client.texts(sql, group, row, amount);
  }
}
