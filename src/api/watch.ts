import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { DataSource } from 'typeorm';
import { ComputedError } from '../errors';
import { runtimeOf, warn, withSession } from '../sessions/runtime';
import type { Session } from '../sessions/session';

const ENTRIES_PER_TRANSACTION = 5000;

/** The options of {@link watch}. */
export interface WatchOptions {
  /** Milliseconds between looks at an empty journal. 200 by default. */
  readonly interval?: number;
  /** Told when a round fails, as on a lost connection. The watcher goes on. By default it logs. */
  readonly onError?: (error: unknown) => void;
}

/** A running {@link watch}. */
export interface Watcher {
  /** Resolves once the round in progress has ended. */
  stop(): Promise<void>;
}

/**
 * Keeps catching up with the journal until it is stopped or the data source is destroyed. Any
 * number of watchers, in any number of processes, share the work.
 *
 * @example
 * const watcher = watch(dataSource, { interval: 100 });
 * process.once('SIGTERM', () => void watcher.stop());
 */
export function watch(
  dataSource: DataSource,
  { interval = 200, onError }: WatchOptions = {},
): Watcher {
  if (!(interval >= 0 && interval < 2 ** 31)) {
    throw new ComputedError(`watch(): interval is ${interval}. Give a number of milliseconds.`);
  }
  const runtime = runtimeOf(dataSource);
  const report =
    onError ?? ((error: unknown) => warn(runtime, `watch will try again: ${String(error)}`));
  const stopping = new AbortController();
  const { signal } = stopping;
  const isAlive = (): boolean => runtime.attachment.runtime === runtime;

  const done = (async () => {
    while (!signal.aborted && isAlive()) {
      const taken = await withSession(dataSource, undefined, round).catch((error: unknown) => {
        if (isAlive()) report(error);
        return 0;
      });
      await (taken > 0
        ? nextTurn()
        : sleep(interval, undefined, { signal }).catch(() => undefined));
    }
  })();
  return {
    stop() {
      stopping.abort();
      return done;
    },
  };
}

async function round(session: Session): Promise<number> {
  const { line, recomputer } = session;
  const { journal } = recomputer.context.channel;
  // Look before taking the write lock.
  const hasWork = async (): Promise<boolean> => (await recomputer.ready()) && journal.hasPending();
  if (!(await line.inTurn(() => line.withConnection(hasWork)))) return 0;
  return session.transact('catch-up', (transaction) =>
    recomputer.catchUp(transaction, 'unclaimed', ENTRIES_PER_TRANSACTION),
  );
}
