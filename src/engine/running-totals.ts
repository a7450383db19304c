import type { Place } from '../dialects/sequences';
import type { Key } from '../dialects/store';
import { entryOf, unique } from '../graph/collections';
import { type RunningField, type Source, isGroup } from '../graph/model';
import { holdsExactTotal } from '../graph/steps';
import type { Agenda } from './agenda';
import { batchesOf } from './batches';
import type { Context } from './context';
import { scaleOf, unitsOf } from './db-values';
import { takeTasks } from './due-values';
import type { PropagationOptions } from './propagation';
import { unlessRejected } from './rejected-values';
import { type Outcome, RunningSum, totalsOfGroups } from './running-sum';
import { type Task, isTermList } from './task';
import { loadInputs } from './traversal';
import type { Workspace } from './workspace';

/** Following a group takes a few queries. If more groups than this are due, one query reads this many whole. */
const GROUPS_PER_BATCH = 200;
const PAGE_SIZES = [4, 64, 1024, 8192];

export interface RunningOptions extends PropagationOptions {
  readonly hasSetAside?: boolean;
  /** Someone must see each value that changes, so none may be shifted in SQL. */
  readonly isObserved: boolean;
  /** Stores these totals. A row that is missing among `totals` no longer has the field. */
  readonly store: (keys: readonly Key[], totals: ReadonlyMap<Key, Outcome>) => Promise<void>;
}

/**
 * Brings one running total up to date. Each total is the one before it plus the row's amount, and
 * wherever that doesn't hold, an entry is waiting for the row or for a position just before it. So it
 * is enough to start at the first due row. Past the last one, all totals are off by the same number.
 */
export class RunningTotals {
  constructor(
    private readonly field: RunningField,
    private readonly context: Context,
    private readonly agenda: Agenda,
    private readonly workspace: Workspace,
    private readonly options: RunningOptions,
  ) {}

  async solve(): Promise<void> {
    const { field, context, agenda, workspace, options } = this;
    const departures = agenda.takeLookups(field.group);
    const due = await this.groupRows([
      ...(await takeTasks(field, agenda, workspace, context)).keys(),
    ]);
    const groups = unique([...due.keys(), ...departures.keys()]);
    if (groups.length === 0) return;
    await workspace.writeInputsOf(field);
    if (workspace.options.locking) await context.channel.sequences.lock(field, groups);

    const isTrusted = holdsExactTotal(field) && !options.distrustsTotals && !workspace.options.dry;
    const mayFollow = isTrusted && groups.length <= GROUPS_PER_BATCH;
    const whole: Key[] = [];
    for (const group of groups) {
      options.onMove?.(field.group, group);
      const rows = entryOf(due, group, Set<Key>);
      if (!mayFollow || !(await this.follow(group, rows, departures.get(group)))) whole.push(group);
    }
    for (const batch of batchesOf(whole, GROUPS_PER_BATCH)) {
      const wanted = new Set(batch.flatMap((group) => [...due.get(group)!]));
      const isWanted = (key: Key): boolean => options.hasSetAside || wanted.has(key);
      await this.store(await totalsOfGroups(context, workspace, field, batch, isWanted));
    }
  }

  /** Locks the due rows, and sorts them into their groups. */
  private async groupRows(keys: readonly Key[]): Promise<Map<Key, Set<Key>>> {
    const { field, workspace } = this;
    const { table, root, group } = field;
    const byGroup = new Map<Key, Set<Key>>();
    for (const batch of batchesOf(keys, this.context.channel.store.batchSize)) {
      if (workspace.isFull) await workspace.trim();
      await workspace.load(table.key, batch, 'update');
      const rows = batch.flatMap((key) => workspace.row(table, key) ?? []);
      if (workspace.options.locking)
        await loadInputs(workspace, root, rows, (each) => each !== group);
      const others: Key[] = [];
      for (const row of rows) {
        if (!row.belongsTo(root)) others.push(row.key);
        else entryOf(byGroup, row.link(group.origin.hop.to)!, Set<Key>).add(row.key);
      }
      if (others.length > 0) await this.options.store(others, new Map());
    }
    return byGroup;
  }

  /** Computes a group from its first due row on. Resolves to false if it must be read whole instead. */
  private async follow(group: Key, due: Set<Key>, departures: Task = []): Promise<boolean> {
    const { field, context } = this;
    const { sequences, store } = context.channel;
    if (!isTermList(departures) || due.size > store.batchSize) return false;
    if (!(await sequences.isSearchable(field, group))) return false;
    for (const [rows, position] of departures) {
      const [successor] = rows < 0 ? await sequences.next(field, group, { position }, 1) : [];
      if (successor) due.add(successor[0]);
    }
    if (due.size === 0) return true;

    const first = due.size === 1 ? [...due][0] : await sequences.earliest(field, [...due]);
    const [row, , stored] = (await sequences.previous(field, group, first)) ?? [];
    const units = row === undefined ? 0n : unitsOf(stored, scaleOf(field.column));
    if (units === undefined || (row !== undefined && (await this.reclaim(row)))) return false;
    return this.walk(group, new Set(due), new RunningSum(field, context, units), row);
  }

  /**
   * Resolves to whether a total was set aside, so that nothing can be worked out from it. Another
   * transaction may have done that while we waited for the group.
   */
  private async reclaim(row: Key): Promise<boolean> {
    if (!this.options.hasSetAside && !this.workspace.options.locking) return false;
    return (await this.context.channel.journal.reclaim(this.field.root.topic, [row])).length > 0;
  }

  /** Computes the rows after `start`, until the rest are right or can be shifted together. Resolves as `follow` does. */
  private async walk(group: Key, due: Set<Key>, sum: RunningSum, start?: Key): Promise<boolean> {
    const { hasSetAside } = this.options;
    let after: Place | undefined = start === undefined ? undefined : { row: start };
    let mayShift = this.mayShift;
    for (let pages = 0; ; pages++) {
      const size = PAGE_SIZES[Math.min(pages, PAGE_SIZES.length - 1)];
      const page = await this.context.channel.sequences.next(this.field, group, after, size);
      const totals = new Map<Key, Outcome>();
      // How far off the remaining totals are, going by `last`. A total that was set aside can't tell that.
      let offset: bigint | undefined;
      let last!: Key;
      for (const [key, amount, stored] of page) {
        last = key;
        sum.add(amount);
        const [isDue, excess] = [due.delete(key), sum.excessOver(stored)];
        offset = isDue || due.size > 0 || hasSetAside ? undefined : excess;
        if (offset === 0n) break;
        if (isDue || excess !== 0n || hasSetAside) totals.set(key, sum.outcome());
      }
      await this.store(totals);
      if (offset !== undefined && (await this.reclaim(last))) return false;
      if (offset === 0n || page.length < size) return true;

      after = { row: last };
      if (!mayShift || offset === undefined) continue;
      if (await this.shift(group, last, offset)) return true;
      // Some total doesn't fit. Going on row by row finds it, and names it in the error.
      mayShift = false;
    }
  }

  /** A shift doesn't tell which rows it has changed, so a field that reads them must have one owner for the whole group. */
  private get mayShift(): boolean {
    const { sequences, journal } = this.context.channel;
    const { column, group } = this.field;
    const isPerGroup = ({ origin }: Source): boolean =>
      !!origin?.hop.to.columns.every((each) => group.origin.hop.to.columns.includes(each));
    const isFollowed = column.readers.every((reader) => isPerGroup(reader) && !isGroup(reader));
    return !!sequences.shift && isFollowed && !this.options.isObserved && !journal.echoes;
  }

  private async shift(group: Key, key: Key, units: bigint): Promise<boolean> {
    const { field, context, workspace } = this;
    const { table, column } = field;
    if (column.readers.length > 0) await workspace.load(table.key, [key], 'update');
    for (const reader of column.readers) {
      const owner = workspace.row(table, key)?.link(reader.origin!.hop.to) ?? null;
      if (owner !== null) this.agenda.note(reader, owner);
    }
    // The workspace may hold some of the later rows, whose totals would then be out of date there.
    await workspace.trim();
    const { sequences } = context.channel;
    return !(await unlessRejected(context, () => sequences.shift!(field, group, key, units)));
  }

  private async store(totals: ReadonlyMap<Key, Outcome>): Promise<void> {
    for (const keys of batchesOf(totals.keys(), this.context.channel.store.batchSize))
      await this.options.store(keys, totals);
  }
}
