import type { DbValue, Key } from '../dialects/store';
import { MOST_TERMS } from '../dialects/terms';
import { columnsIn } from '../graph/condition';
import {
  type Branch,
  type Field,
  type Source,
  type Stratum,
  isBranch,
  isGroup,
} from '../graph/model';
import { isJoinColumn } from '../graph/stored-joins';
import type { Agenda } from './agenda';
import {
  type Sign,
  mayCount,
  steppingOver,
  taskForChange,
  taskForLeaving,
  taskForRow,
} from './deltas';
import type { ValueNode } from './plan';
import type { Row } from './row';
import { AFRESH, type Task, combine } from './task';
import type { Workspace } from './workspace';

export interface PropagationOptions {
  /** Any stored total may be wrong, so compute afresh instead of adding a delta to it. */
  readonly distrustsTotals?: boolean;
  /** Called with each owner that a row has left or joined, and with each group that is computed. */
  readonly onMove?: (rows: Source, owner: Key) => void;
}

/** Sets new values of one field in a batch of rows, and makes due what reads them. */
export class Propagation {
  /** The sources of later strata that read the field. Those of its own are reached along the nodes' edges. */
  private readonly readers: readonly Source[];
  /** Those of them whose filter reads the field, and can be asked again whether a row counts. */
  private readonly refiltered: readonly Source[];
  private readonly isJoinColumn: boolean;
  private readonly joiners: readonly Branch[];
  private readonly toReload: Row[] = [];

  /** @param size How many rows the batch has. */
  constructor(
    private readonly field: Field,
    { fields }: Stratum,
    size: number,
    private readonly workspace: Workspace,
    private readonly agenda: Agenda,
    private readonly options: PropagationOptions,
  ) {
    const { dry } = workspace.options;
    // A dry pass writes nothing, so the database's joins wouldn't see a row move. It reports the
    // changed join column, but not what follows from the move.
    this.isJoinColumn = isJoinColumn(field) && !dry;
    // A row that moves takes its old value out of one owner, and brings its new one to the other.
    this.joiners = this.isJoinColumn ? field.column.joiners : [];
    this.readers = field.column.readers.filter(
      (reader) => !fields.includes(reader.field) && !this.joiners.includes(reader as Branch),
    );
    const mayAsk = size <= MOST_TERMS && !dry && !options.distrustsTotals && !this.isJoinColumn;
    this.refiltered = this.readers.filter(
      (reader) => mayAsk && steppingOver(reader) && this.isInFilterOf(reader),
    );
  }

  set({ row, edges }: ValueNode, to: DbValue): void {
    const { field, refiltered, options } = this;
    const from = row.values[field.column.slot];
    this.noteCounted(row, -1);
    this.workspace.set(row, field.column, to);
    if (this.isJoinColumn || refiltered.length > 0) this.toReload.push(row);

    for (const { to: reader, via } of edges) {
      const trusted = !options.distrustsTotals || reader.base !== undefined;
      const isKnownToCount = via.admits === via.matches;
      const task = trusted && isKnownToCount ? taskForChange(via, row, from, to) : AFRESH;
      reader.task = combine(reader.task, task);
    }
    for (const reader of this.readers)
      if (!refiltered.includes(reader)) this.noteChange(reader, row, from, to);
  }

  /**
   * Only the database can tell a row's new owner, or whether it now counts. A sale whose `month` changes
   * was subtracted from the old month by `set`. Here it is loaded again, and added to the new one.
   */
  async finish(): Promise<void> {
    const { field, toReload } = this;
    if (toReload.length === 0) return;
    await this.workspace.relink(field.table, field.column, toReload);
    for (const row of toReload) this.noteCounted(row, 1);
  }

  private noteChange(reader: Source, row: Row, from: DbValue, to: DbValue): void {
    if (isGroup(reader)) return this.noteLeaving(reader, row);
    if (this.options.distrustsTotals || !steppingOver(reader) || this.isInFilterOf(reader))
      return this.note(reader, row, AFRESH);
    if (mayCount(reader, row)) this.note(reader, row, taskForChange(reader, row, from, to));
  }

  /** Takes a row's share out of its owners' values before the change, or puts it in after. */
  private noteCounted(row: Row, sign: Sign): void {
    for (const reader of this.refiltered)
      if (mayCount(reader, row)) this.note(reader, row, taskForRow(reader, row, sign));

    for (const joiner of this.joiners) {
      if (isGroup(joiner)) {
        if (sign === -1) this.noteLeaving(joiner, row);
        continue;
      }
      const isKnown = !this.options.distrustsTotals && joiner.admits === joiner.matches;
      this.note(joiner, row, isKnown ? taskForRow(joiner, row, sign) : AFRESH);
      const owner = row.link(joiner.origin.hop.to);
      if (owner !== null && row.belongsTo(joiner)) this.options.onMove?.(joiner, owner);
    }
  }

  private noteLeaving(group: Source, row: Row): void {
    const { field } = group;
    if (field.kind === 'running' && !this.agenda.isNew(field, row.key))
      this.note(group, row, taskForLeaving(field, row));
  }

  private note(reader: Source, row: Row, task: Task): void {
    const key = isBranch(reader) ? row.link(reader.origin.hop.to) : row.key;
    if (key !== null && row.belongsTo(reader)) this.agenda.note(reader, key, task);
  }

  private isInFilterOf({ filter }: Source): boolean {
    return filter !== undefined && columnsIn(filter).includes(this.field.column);
  }
}
