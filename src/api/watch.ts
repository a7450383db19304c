import { setImmediate as nextTurn } from 'node:timers/promises';
import type { DataSource } from 'typeorm';
import type { Schemas } from '../dialects/tenants';
import { ComputedError, SchemaError } from '../errors';
import { runtimeOf, warn, warnOnce } from '../writes/runtime';
import { type Session, withSession } from '../writes/session';
import { Worker } from '../writes/worker';
import { type TenantOptions, inTenant, schemasOf } from './tenants';
import { WatchPause } from './watch-pause';

/** The options of {@link watch}. */
export interface WatchOptions extends TenantOptions {
  /** Milliseconds between looks at an empty journal. 200 by default. */
  readonly interval?: number;
  /**
   * On PostgreSQL, whether writers wake an idle watcher, so that it needn't wait for the interval.
   * That takes one connection beside the pool. True by default.
   */
  readonly listen?: boolean;
  /** Told when a round fails, as on a lost connection. The watcher goes on. By default it logs. */
  readonly onError?: (error: unknown) => void;
}

/** A running {@link watch}. */
export interface Watcher {
  /** Resolves once the round in progress has ended, and the watcher's own connection is closed. */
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
  { interval = 200, listen = true, onError, ...options }: WatchOptions = {},
): Watcher {
  if (!(interval >= 0 && interval < 2 ** 31)) {
    throw new ComputedError(`watch(): interval is ${interval}. Give a number of milliseconds.`);
  }
  const schemas = schemasOf(options);
  const runtime = runtimeOf(dataSource);
  // A migration's effect lasts until the process is replaced, and every round would repeat it.
  const log = (error: unknown): void =>
    (error instanceof SchemaError ? warnOnce : warn)(
      runtime,
      `watch will try again: ${String(error)}`,
    );
  const report = onError ?? log;
  const pause = new WatchPause(runtime, { interval, listen, schemas });
  const endPause = (): Promise<void> => pause.end();
  runtime.onDestroy.add(endPause);

  let hasFailed = false;
  const failed = (error: unknown): false => {
    hasFailed = true;
    if (runtime.attachment.runtime === runtime) report(error);
    return false;
  };

  const done = (async () => {
    while (!pause.hasEnded) {
      hasFailed = false;
      const mayHaveMore = await withSession(dataSource, undefined, (session) =>
        round(session, schemas, failed),
      ).catch(failed);
      await (mayHaveMore ? nextTurn() : pause.wait(hasFailed));
    }
  })().finally(async () => {
    await endPause();
    runtime.onDestroy.delete(endPause);
  });
  return {
    async stop() {
      await Promise.all([endPause(), done]);
    },
  };
}

/** Resolves to whether there may be more work. One tenant's failure doesn't hold up the others. */
async function round(
  session: Session,
  schemas: Schemas | undefined,
  failed: (error: unknown) => false,
): Promise<boolean> {
  const { graph, channel } = session.context;
  // An empty journal is the usual case, and finding that out needs no write lock.
  const busy = await session.withConnection(async () => {
    const hasJournal = schemas ? graph.fields.length > 0 : await session.schema.ready();
    return hasJournal ? channel.tenants.listBusy(schemas) : [];
  });
  let mayHaveMore = false;
  for (const tenant of busy)
    if (await new Worker(session, tenant).step().catch((error) => failed(inTenant(tenant, error))))
      mayHaveMore = true;
  return mayHaveMore;
}
