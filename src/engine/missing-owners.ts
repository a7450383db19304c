import type { Key, Store } from '../dialects/store';
import { ComputeError, type ComputedError } from '../errors';
import { entryOf } from '../graph/collections';
import { type Link, type RollupField, insertsMissing } from '../graph/model';
import type { Agenda } from './agenda';
import { batchesOf } from './batches';
import type { Context } from './context';
import { culprits } from './evaluator';
import { unlessRejected } from './rejected-values';
import { Row } from './row';
import type { Workspace } from './workspace';

/** A new owner may name a missing owner itself, as a folder does its parent. Beyond this many levels, that is taken to be endless. */
const MOST_LEVELS = 1000;

/**
 * Collects the owners that a pass has looked for in vain, for the rollups with `insertMissing`. They
 * are inserted only after its last stratum, so that all their fields can be computed in order.
 */
export class MissingOwners {
  private wanted = new Map<RollupField, Set<Key>>();
  private levels = 0;

  /** @param fail Called for an owner that can't be inserted. */
  constructor(
    private readonly context: Context,
    private readonly agenda: Agenda,
    private readonly workspace: Workspace,
    private readonly fail: (field: RollupField, owner: Row, error: ComputedError) => void,
  ) {
    if (!workspace.options.dry && context.graph.fields.some(insertsMissing))
      workspace.onMissing((link, key) => this.note(link, key));
  }

  /** For a field that is due for all its rows, and so for those that don't exist yet. */
  async noteAll(field: RollupField): Promise<void> {
    if (this.workspace.options.dry) return;
    await this.workspace.write();
    for (const { key } of await missingOwners(this.store, field)) this.note(field.table.key, key);
  }

  /** Inserts those that rows still name, and puts their fields on the agenda. Resolves to whether any were wanted. */
  async insert(): Promise<boolean> {
    const { wanted, store, agenda } = this;
    if (wanted.size === 0) return false;
    this.wanted = new Map();
    this.levels++;
    await this.workspace.trim();
    for (const [field, keys] of wanted) {
      const { table } = field;
      for (const batch of batchesOf(keys, store.batchSize)) {
        const owners = await missingOwners(store, field, batch);
        await this.insertNamed(
          field,
          owners.filter((owner) => this.mayInsert(field, owner)),
        );
        // An owner is due even if it was another transaction that inserted it, since that couldn't see our rows.
        for (const values of await store.find(table.key, batch, 'none'))
          for (const { root } of table.fields) agenda.note(root, values[table.key.slot] as Key);
      }
    }
    return true;
  }

  private note(link: Link, key: Key): void {
    if (link !== link.table.key) return;
    for (const field of link.table.fields.filter(insertsMissing))
      if (this.agenda.covers(field)) entryOf(this.wanted, field, Set<Key>).add(key);
  }

  private mayInsert(field: RollupField, owner: Row): boolean {
    const { codec } = this.context;
    let reason: string | undefined;
    if (this.levels > MOST_LEVELS)
      reason = `each new owner names another, ${MOST_LEVELS} levels deep. Make the getter of its key return null at the top.`;
    // On SQLite, '2026-03-01 10:00' in a date column would make a second owner for that day.
    if (field.table.key.columns.some((each) => codec.isMisspelled?.(each, owner.values[each.slot])))
      reason = `its key is not in the spelling that TypeORM writes. Mend the rows that name it.`;
    if (reason) this.refuse(field, owner, reason);
    return !reason;
  }

  private async insertNamed(field: RollupField, owners: readonly Row[]): Promise<void> {
    if (owners.length === 0) return;
    const { context, store } = this;
    const keys = owners.map(({ key }) => key);
    const rejection = await unlessRejected(context, () => store.insertOwners(field, keys));
    if (!rejection) {
      const reason = `a trigger on "${field.table.name}" changed or skipped the insert. Make it keep the key of a new row as it is given.`;
      for (const owner of await missingOwners(store, field, keys))
        this.refuse(field, owner, reason);
    } else if (owners.length === 1) {
      const reason = `${rejection.message}. Mend the rows that name it, or insert it yourself.`;
      this.refuse(field, owners[0], reason, rejection);
    } else {
      for (const owner of owners) await this.insertNamed(field, [owner]);
    }
  }

  private refuse(field: RollupField, owner: Row, reason: string, cause?: Error): void {
    const message = `${owner.describe(field, this.context)} has insertMissing, but that row can't be inserted: ${reason}`;
    const error = new ComputeError(message, { cause });
    culprits.set(error, { field, rows: [owner] });
    this.fail(field, owner, error);
  }

  private get store(): Store {
    return this.context.channel.store;
  }
}

/**
 * The owners that rows name but that don't exist, each with only its key.
 *
 * @param among As for `Store.missingOwners`.
 */
export async function missingOwners(
  store: Store,
  field: RollupField,
  among?: readonly Key[] | number,
): Promise<Row[]> {
  const owners = await store.missingOwners(field, among);
  return owners.map((values) => new Row(field.table, values, 'none', 0));
}

/** About `limit` missing owners for a backfill. It leaves out those that were set aside, or it would never end. */
export async function ownersToInsert(
  { channel: { store, journal } }: Context,
  field: RollupField,
  limit: number,
): Promise<Key[]> {
  const setAside = (await journal.listSetAside()).filter(({ topic }) => topic === field.root.topic);
  const refused = new Set(setAside.map(({ key }) => key));
  const owners = await missingOwners(store, field, limit + refused.size);
  return owners.map(({ key }) => key).filter((key) => !refused.has(key));
}
