import { channel } from 'node:diagnostics_channel';
import type { DataSource } from 'typeorm';
import { dataSourceOf } from '../typeorm/manager';
import { attemptOf } from './attempts';
import type { Context } from './context';
import type { PassOptions } from './pass';
import type { Usage, Workspace } from './workspace';

/**
 * What the `typeorm-computed:pass` diagnostics channel publishes as each pass ends. A pass computes
 * the stored values that are due, inside a transaction that may still be rolled back.
 *
 * @example
 * subscribe('typeorm-computed:pass', (message) => {
 *   const { durationMs, rowsWritten } = message as PassMessage;
 *   console.log(`${rowsWritten} rows in ${durationMs} ms`);
 * });
 */
export interface PassMessage {
  readonly dataSource: DataSource;
  /** The transaction's own writes, entries or a backfill that were left in the journal, or a repair by `rebuild`. */
  readonly kind: 'write' | 'catch-up' | 'rebuild';
  /** 1, or more if the transaction is being run again because it lost a race. */
  readonly attempt: number;
  readonly durationMs: number;
  /** On PostgreSQL, the part of `durationMs` spent in reads that lock rows, whether they waited or not. The first may have shared a round trip with your write. */
  readonly lockingReadsMs: number;
  /**
   * On SQLite, how long the transaction waited for another connection's write lock as it began. Only
   * its first pass has this, and it is no part of `durationMs`.
   */
  readonly writeLockWaitMs: number;
  /** The rows that were loaded. Those that the database only aggregated are not counted. */
  readonly rowsRead: number;
  readonly rowsWritten: number;
  /** The values that couldn't be computed or stored, and were left as they were. */
  readonly valuesSetAside: number;
  /** What the pass threw, if it failed. Its text may name a row that row-level security hides. */
  readonly error?: unknown;
}

const passes = channel('typeorm-computed:pass');

type Run = (options: PassOptions) => Promise<void>;

/** Runs a pass, and measures it only if somebody listens. */
export function publishingPass(
  context: Context,
  workspace: Workspace,
  options: PassOptions,
  run: Run,
): Promise<void> {
  return passes.hasSubscribers ? measure(context, workspace, options, run) : run(options);
}

async function measure(
  context: Context,
  workspace: Workspace,
  options: PassOptions,
  run: Run,
): Promise<void> {
  const usage: Usage = (workspace.usage = {
    rowsRead: 0,
    rowsWritten: 0,
    lockingReadsMs: 0,
    aheadMs: 0,
  });
  let valuesSetAside = 0;
  const counting = (report: PassOptions['onFault']): PassOptions['onFault'] =>
    report &&
    ((...fault) => {
      valuesSetAside++;
      report(...fault);
    });
  const startedAt = performance.now();
  const publish = (outcome?: { error: unknown }): void =>
    passes.publish({
      dataSource: dataSourceOf(context.driver),
      kind: kindOf(options),
      attempt: attemptOf(context.channel),
      durationMs: performance.now() - startedAt + usage.aheadMs,
      writeLockWaitMs: context.channel.takeWriteLockWaitMs?.() ?? 0,
      rowsRead: usage.rowsRead,
      rowsWritten: usage.rowsWritten,
      lockingReadsMs: usage.lockingReadsMs,
      valuesSetAside,
      ...outcome,
    } satisfies PassMessage);

  const { onFault, onExcused } = options;
  try {
    await run({ ...options, onFault: counting(onFault), onExcused: counting(onExcused) });
    // The message tells how long the writes took, and whether the database refused one.
    await context.channel.sendHeldWrites?.();
  } catch (error) {
    publish({ error });
    throw error;
  }
  publish();
}

/** A write fails at a fault, and all other work sets it aside. Only a rebuild doubts the stored totals. */
function kindOf({ onFault, distrustsTotals }: PassOptions): PassMessage['kind'] {
  if (!onFault) return 'write';
  return distrustsTotals ? 'rebuild' : 'catch-up';
}
