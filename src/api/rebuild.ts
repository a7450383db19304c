import type { DataSource } from 'typeorm';
import type { Cell, Key } from '../dialects/store';
import { Agenda } from '../engine/agenda';
import { auditBatch, sweepsFor } from '../engine/audit';
import { sameCell } from '../engine/cell-values';
import type { Fault } from '../engine/forgiving-pass';
import type { ComputedError } from '../errors';
import { entryOf } from '../graph/collections';
import { type Field, sourcesUnder } from '../graph/model';
import { isComputed } from '../graph/table';
import { withSession } from '../sessions/runtime';
import type { Session } from '../sessions/session';
import { type CheckOptions, selectFields, trackProgress } from './selection';

/** What {@link rebuild} resolves to. */
export interface RebuildResult {
  /** How many values were compared: one for each stored field of each row. */
  readonly checked: number;
  /** How many were rewritten, with those that they read or that read them. */
  readonly repaired: number;
}

/**
 * Rewrites the stored values that are wrong, a batch to a transaction, so it is safe beside live
 * writers and safe to interrupt. If a value can't be computed, it is set aside, the rest are
 * repaired, and the promise rejects with its error.
 *
 * @example
 * const { checked, repaired } = await rebuild(dataSource);
 */
export function rebuild(
  dataSource: DataSource,
  options: CheckOptions = {},
): Promise<RebuildResult> {
  return withSession(dataSource, undefined, async (session) => {
    const { recomputer } = session;
    const { context } = recomputer;
    const fields = selectFields(dataSource, context.graph, options);
    const sweeps = sweepsFor(context.graph, fields);
    const advance = await session.transact('snapshot', async () => {
      await recomputer.ready();
      return trackProgress(context, sweeps, options);
    });

    const tally = new Tally();
    let fault: ComputedError | undefined;
    let checked = 0;
    for (const sweep of sweeps) {
      let suspects = new Agenda();
      let after: Key | undefined;
      do {
        const batch = await session.transact('snapshot', () =>
          auditBatch(context, sweep, after, fields, suspects),
        );
        checked += batch.checked;
        after = batch.resumeAfter;
        if (!suspects.isEmpty && (!sweep.recursive || after === undefined)) {
          const faults = await repair(session, suspects, tally);
          fault ??= faults.find(({ field }) => sweep.fields.includes(field))?.error;
          suspects = new Agenda();
        }
        await advance(batch.rows);
      } while (after !== undefined);
    }
    if (fault) throw fault;
    return { checked, repaired: tally.total };
  });
}

type Repair = [field: Field, key: Key, from: Cell, to: Cell];

async function repair(session: Session, suspects: Agenda, tally: Tally): Promise<readonly Fault[]> {
  let repairs: Repair[] = [];
  const faults = await session.transact('catch-up', (transaction) => {
    repairs = [];
    return session.recomputer.forgive(transaction, suspects.clone(), {
      hasSetAside: true,
      distrustsTotals: true,
      onChange: (field, { key }, from, to) => repairs.push([field, key, from, to]),
      onRestart: () => (repairs = []),
    });
  });
  for (const change of repairs) tally.add(change);
  return faults;
}

/** Counts values that end up changed. A total is rewritten by every batch of rows below it. */
class Tally {
  total = 0;
  private readonly originals = new Map<Field, Map<Key, Cell>>();

  add([field, key, from, to]: Repair): void {
    const readsComputed = sourcesUnder(field.root).some(({ reads }) =>
      reads.some(({ column }) => isComputed(column)),
    );
    const originals = entryOf(this.originals, field, Map<Key, Cell>);
    if (!originals.has(key)) {
      this.total++;
      if (readsComputed) originals.set(key, from);
    } else if (sameCell(field.column, originals.get(key), to)) {
      this.total--;
      originals.delete(key);
    }
  }
}
