import type { Key } from '../dialects/store';
import type { Field, Source } from '../graph/model';
import { AFRESH, type Agenda } from './agenda';
import { taskForJoining } from './deltas';
import type { Row } from './row';
import type { Workspace } from './workspace';

export interface MoveOptions {
  /** Any stored total may be wrong, so compute afresh instead of adding a delta to it. */
  readonly distrustsTotals?: boolean;
  /** Called with each owner that a row has left or joined. */
  readonly onMove?: (rows: Source, owner: Key) => void;
}

/**
 * Updates the agenda for rows whose computed join column has just changed. A sale whose `month`
 * changes is subtracted from one month and added to another. The row's link holds the old month
 * until `relink`, and the new one after it.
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
