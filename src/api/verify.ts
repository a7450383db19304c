import type { DataSource } from 'typeorm';
import type { Cell, Key } from '../dialects/store';
import { Agenda } from '../engine/agenda';
import { auditBatch, sweepsFor } from '../engine/audit';
import type { Context } from '../engine/context';
import { Pass } from '../engine/pass';
import { Workspace } from '../engine/workspace';
import type { Field } from '../graph/model';
import { type FieldOfRow, fieldOfRow } from '../sessions/changes';
import { withSession } from '../sessions/runtime';
import { hydrate } from '../typeorm/hydrate';
import { type CheckOptions, selectFields, trackProgress } from './selection';

/** A stored value that differs from what the raw inputs give. */
export interface Mismatch extends FieldOfRow {
  readonly stored: unknown;
  /** `undefined` where there is an `error`. */
  readonly expected: unknown;
  /** Why the value can't be computed: a loop in the data, or a getter that throws. */
  readonly error?: string;
}

/** What {@link verify} resolves to. */
export interface VerifyResult {
  /** How many values were compared: one for each stored field of each row. */
  readonly checked: number;
  readonly mismatches: readonly Mismatch[];
}

/**
 * Recomputes stored fields from their raw inputs, in one snapshot, and writes nothing.
 *
 * @example
 * const { checked, mismatches } = await verify(dataSource, { entity: Account, field: 'result' });
 */
export function verify(dataSource: DataSource, options: CheckOptions = {}): Promise<VerifyResult> {
  return withSession(dataSource, undefined, (session) => {
    const { context } = session.recomputer;
    const fields = selectFields(dataSource, context.graph, options);
    const sweeps = sweepsFor(context.graph, fields);
    return session.transact('snapshot', async () => {
      const advance = await trackProgress(context, sweeps, options);
      const suspects = new Agenda();
      let checked = 0;
      for (const sweep of sweeps) {
        let after: Key | undefined;
        do {
          const batch = await auditBatch(context, sweep, after, fields, suspects);
          checked += batch.checked;
          after = batch.resumeAfter;
          await advance(batch.rows);
        } while (after !== undefined);
      }
      return { checked, mismatches: await findMismatches(context, suspects, fields) };
    });
  });
}

/** A value that agrees with a wrong input is wrong too, so follow the corrections through. */
async function findMismatches(
  context: Context,
  suspects: Agenda,
  fields: readonly Field[],
): Promise<Mismatch[]> {
  const { driver, channel } = context;
  const valueOf = ({ metadata }: Field, cell: Cell): unknown => hydrate(driver, cell, metadata);
  const mismatches: Mismatch[] = [];
  await new Pass(context, suspects, Workspace.forReading(channel.store), {
    onChange(field, row, from, to) {
      if (!fields.includes(field)) return;
      mismatches.push({
        ...fieldOfRow(field, row, driver),
        stored: valueOf(field, from),
        expected: valueOf(field, to),
      });
    },
    onFault(field, row, { message }) {
      if (!fields.includes(field)) return;
      const stored = valueOf(field, row.values[field.column.slot]);
      mismatches.push({
        ...fieldOfRow(field, row, driver),
        stored,
        expected: undefined,
        error: message,
      });
    },
  }).run();
  return mismatches;
}
