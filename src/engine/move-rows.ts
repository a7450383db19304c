import type { Key } from '../dialects/store';
import type { Field, Source } from '../graph/model';
import { AFRESH, type Agenda } from './agenda';
import { taskForJoining } from './deltas';
import type { Row } from './row';
import type { Workspace } from './workspace';

export interface MoveOptions {
  /** Any stored total may be wrong, so never add a difference to one. */
  readonly distrustsTotals?: boolean;
  /** Told of each owner that a row has left or joined. */
  readonly onMove?: (rows: Source, owner: Key) => void;
}

/**
 * Follows rows whose join column has just been computed anew. A sale whose `month` changes leaves
 * one month's sales and joins another's. Until `relink`, its link is still the old month.
 */
export async function moveRows(
  { table, column }: Field,
  rows: readonly Row[],
  workspace: Workspace,
  agenda: Agenda,
  { distrustsTotals, onMove }: MoveOptions,
): Promise<void> {
  const note = (sign: bigint): void => {
    for (const joiner of column.joiners) {
      for (const row of rows) {
        const owner = row.link(joiner.origin.hop.to);
        if (owner === null || !row.belongsTo(joiner)) continue;
        const task = distrustsTotals ? AFRESH : taskForJoining(joiner, row);
        agenda.note(joiner, owner, task === AFRESH ? task : sign * task);
        onMove?.(joiner, owner);
      }
    }
  };
  note(-1n);
  await workspace.relink(table, column, rows);
  note(1n);
}
