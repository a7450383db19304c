import type { Key, Store } from '../dialects/store';
import { ComputeError } from '../errors';
import { entryOf } from '../graph/collections';
import { type Field, type RollupField, insertsMissing } from '../graph/model';
import type { Agenda } from './agenda';
import { batchesOf } from './batches';
import type { Workspace } from './workspace';

/**
 * Collects the owners that a pass has looked for in vain, for the rollups with `insertMissing`. They
 * are inserted only after its last stratum, so that all their fields can be computed in order.
 */
export class MissingOwners {
  private readonly wanted = new Map<RollupField, Set<Key>>();
  private readonly tried = new Map<RollupField, Set<Key>>();

  constructor(
    private readonly store: Store,
    private readonly workspace: Workspace,
  ) {}

  note(field: Field, keys: readonly Key[]): void {
    if (!insertsMissing(field) || this.workspace.options.dry) return;
    for (const key of keys)
      if (!this.tried.get(field)?.has(key)) entryOf(this.wanted, field, Set<Key>).add(key);
  }

  /** For a field that is due for all its rows, and so for those that don't exist yet. */
  async noteAll(field: RollupField): Promise<void> {
    await this.workspace.write();
    this.note(field, await missingKeys(this.store, field));
  }

  /** Inserts those that rows still name, and puts their fields on the agenda. Resolves to whether any were wanted. */
  async insert(agenda: Agenda): Promise<boolean> {
    if (this.wanted.size === 0) return false;
    await this.workspace.trim();
    for (const [field, keys] of this.wanted) {
      for (const batch of batchesOf(keys, this.store.batchSize))
        await this.insertNamed(field, batch);
      // An owner is due even if it was another transaction that inserted it, since that couldn't see our rows.
      for (const key of keys) {
        entryOf(this.tried, field, Set<Key>).add(key);
        for (const { root } of field.table.fields) agenda.note(root, key);
      }
    }
    this.wanted.clear();
    return true;
  }

  private async insertNamed(field: RollupField, keys: readonly Key[]): Promise<void> {
    const { store } = this;
    const named = await missingKeys(store, field, keys);
    if (named.length === 0) return;
    await store.insertOwners(field, named);
    if ((await missingKeys(store, field, named)).length === 0) return;
    throw new ComputeError(
      `${field.label} has insertMissing, but a trigger on "${field.table.name}" changed or skipped the ` +
        `insert. Make the trigger keep the key of a new row as it is given.`,
    );
  }
}

/** @param among As for `Store.missingOwners`. */
export async function missingKeys(
  store: Store,
  field: RollupField,
  among?: readonly Key[] | number,
): Promise<Key[]> {
  const owners = await store.missingOwners(field, among);
  return owners.map((values) => values[field.table.key.slot] as Key);
}
