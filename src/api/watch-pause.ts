import { setTimeout as delay } from 'node:timers/promises';
import type { Schemas } from '../dialects/tenants';
import type { Sleeper, WorkListener } from '../dialects/work-listener';
import { type Runtime, warn } from '../writes/runtime';

/** After a failure, notifications wait this long. Otherwise each write would repeat the error. */
const REST_AFTER_FAILURE_MS = 200;

export interface PauseOptions {
  readonly interval: number;
  readonly listen: boolean;
  readonly schemas: Schemas | undefined;
}

/** A watcher's wait between rounds. It lasts for the interval, or until the database tells of new work. */
export class WatchPause implements Sleeper {
  private readonly interval: number;
  private readonly listener: WorkListener | undefined;
  private readonly ending = new AbortController();
  private endSleep: (() => void) | undefined;
  /** It was woken during a round, which may have looked too early. */
  private skipsNextSleep = false;

  constructor(
    private readonly runtime: Runtime,
    { interval, listen, schemas }: PauseOptions,
  ) {
    this.interval = interval;
    const hasJournal = runtime.graph.fields.length > 0;
    this.listener = listen && hasJournal ? runtime.dialect.listen?.(schemas, this) : undefined;
  }

  get isAsleep(): boolean {
    return this.endSleep !== undefined;
  }

  get hasEnded(): boolean {
    return this.ending.signal.aborted;
  }

  async wait(hasFailed: boolean): Promise<void> {
    const { signal } = this.ending;
    const rest = hasFailed ? Math.min(this.interval, REST_AFTER_FAILURE_MS) : 0;
    if (rest > 0) await delay(rest, undefined, { signal }).catch(() => undefined);
    if (!this.skipsNextSleep && !this.hasEnded) await this.sleep(this.interval - rest);
    this.skipsNextSleep = false;
  }

  wake(): void {
    this.skipsNextSleep = true;
    this.endSleep?.();
  }

  onUnableToListen(error: unknown): void {
    warn(this.runtime, `watch only polls until it can listen for notifications: ${String(error)}`);
  }

  /** Ends this wait and all later ones. Resolves once the listener's connection is closed. */
  async end(): Promise<void> {
    this.ending.abort();
    this.wake();
    await this.listener?.close();
  }

  private sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => this.wake(), ms);
      this.endSleep = () => {
        clearTimeout(timer);
        this.endSleep = undefined;
        resolve();
      };
      this.listener?.onIdle();
    });
  }
}
