import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { DataSource } from 'typeorm';
import type { Schemas } from '../dialects/tenants';
import { ComputedError } from '../errors';
import { runtimeOf, warn } from '../writes/runtime';
import { type Session, withSession } from '../writes/session';
import { Worker } from '../writes/worker';
import { type TenantOptions, schemasOf } from './tenants';

/** The options of {@link watch}. */
export interface WatchOptions extends TenantOptions {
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
  { interval = 200, onError, ...options }: WatchOptions = {},
): Watcher {
  if (!(interval >= 0 && interval < 2 ** 31)) {
    throw new ComputedError(`watch(): interval is ${interval}. Give a number of milliseconds.`);
  }
  const schemas = schemasOf(options);
  const runtime = runtimeOf(dataSource);
  const report =
    onError ?? ((error: unknown) => warn(runtime, `watch will try again: ${String(error)}`));
  const stopping = new AbortController();
  const { signal } = stopping;
  const isAlive = (): boolean => runtime.attachment.runtime === runtime;

  const failed = (error: unknown): number => {
    if (isAlive()) report(error);
    return 0;
  };

  const done = (async () => {
    while (!signal.aborted && isAlive()) {
      const taken = await withSession(dataSource, undefined, (session) =>
        round(session, schemas, failed),
      ).catch(failed);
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

/** Resolves to how many tenants may have more work. One tenant's failure doesn't hold up the others. */
async function round(
  session: Session,
  schemas: Schemas | undefined,
  failed: (error: unknown) => number,
): Promise<number> {
  const { graph, channel } = session.context;
  // An empty journal is the usual case, and finding that out needs no write lock.
  const busy = await session.withConnection(async () => {
    const hasJournal = schemas ? graph.fields.length > 0 : await session.schema.ready();
    return hasJournal ? channel.tenants.listBusy(schemas) : [];
  });
  let taken = 0;
  for (const tenant of busy) taken += await new Worker(session, tenant).step().then(Number, failed);
  return taken;
}
