import type { DataSource, EntityManager } from 'typeorm';
import { despiteKills, isConflict, isLostConnection } from './failures';
import {
  type Change,
  type StoredRow,
  applied,
  differences,
  readOwnedRows,
  readRow,
} from './ledger';
import { type Mode, inBlock } from './modes';
import { perform } from './perform';
import type { Planner, Write } from './planner';

export interface WriterReport {
  acknowledged: number;
  /** Writes whose connection was lost, by what became of them. */
  readonly inDoubt: { committed: number; undone: number };
  /** Blocks that were still in conflict after their retries, and rolled back. */
  abandonedBlocks: number;
  readonly violations: string[];
  /** What the writer's rows have to be. */
  rows: StoredRow[];
}

export class Writer {
  private readonly report: WriterReport;

  constructor(
    private readonly mode: Mode,
    private readonly dataSource: DataSource,
    private readonly owner: string,
    private readonly planner: Planner,
    rows: StoredRow[],
  ) {
    const inDoubt = { committed: 0, undone: 0 };
    this.report = { acknowledged: 0, inDoubt, abandonedBlocks: 0, violations: [], rows };
  }

  /** Goes on until `count` writes are acknowledged, the time is up, or something is wrong. */
  async run(count: number, deadline: number): Promise<WriterReport> {
    const { report } = this;
    while (report.acknowledged < count && Date.now() < deadline && !report.violations.length) {
      const writes = this.planner.next(report.rows, count - report.acknowledged);
      await this.checkBeforeOverwriting(changesOf(writes));
      if (!report.violations.length) await this.attempt(writes);
    }
    return report;
  }

  /** Or else a later write could cover up a lost one. */
  private async checkBeforeOverwriting(changes: readonly Change[]): Promise<void> {
    for (const row of changes.flatMap(({ before }) => before ?? [])) {
      const found = await despiteKills(() => readRow(this.dataSource, row));
      this.report.violations.push(...differences([row], found).map(lostWrite));
    }
  }

  private async attempt(writes: readonly Write[]): Promise<void> {
    const { report, dataSource } = this;
    const isLone = writes.length === 1;
    const work = async (manager: EntityManager): Promise<void> => {
      for (const write of writes) await perform(manager, write);
    };
    try {
      await (isLone ? work(dataSource.manager) : inBlock(this.mode, dataSource, work));
      report.rows = applied(report.rows, changesOf(writes)) as StoredRow[];
      report.acknowledged += writes.length;
    } catch (error) {
      if (isLostConnection(error)) await this.resolveDoubt(writes);
      else if (!isLone && isConflict(error)) report.abandonedBlocks++;
      else report.violations.push(`${isLone ? 'A lone write' : 'A block'} failed: ${error}`);
    }
  }

  /**
   * A terminated backend has either committed by the time its client hears of it, or never will.
   * So the rows must now show all of the writes or none.
   */
  private async resolveDoubt(writes: readonly Write[]): Promise<void> {
    const { report } = this;
    const found = await despiteKills(() => readOwnedRows(this.dataSource, this.owner));
    const ifUndone = differences(report.rows, found);
    const ifCommitted = differences(applied(report.rows, changesOf(writes)), found);
    if (ifUndone.length === 0) report.inDoubt.undone += writes.length;
    else if (ifCommitted.length === 0) report.inDoubt.committed += writes.length;
    else report.violations.push(`Neither committed nor undone: ${ifUndone[0]}`);
    report.rows = found;
  }
}

export function lostWrite(difference: string): string {
  return `An acknowledged write is lost: ${difference}`;
}

export function changesOf(writes: readonly Write[]): Change[] {
  return writes.flatMap((write) => [
    write,
    ...(write.cascades ?? []).map((before) => ({ before })),
  ]);
}
