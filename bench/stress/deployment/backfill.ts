import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource } from 'typeorm';
import { type Status, status } from 'typeorm-computed';
import { Child } from '../../support/child';
import { onCleanup } from '../../support/cleanup';
import type { PostgresOptions } from '../../support/postgres';
import type { WorkerApi } from './worker-process';

const WORKERS = 2;
const SHORTEST_POLL_MS = 50;
/** `status` counts the rows, so it is asked less often the more there are. */
const LINES_PER_POLL_MS = 500;
/** Late enough that both workers are busy, and early enough that a small backfill isn't over. */
const KILL_AT_SHARE = 0.1;

/** The workers that fill the rows. The observer only looks on: a `flush` would do their work for them. */
export class Backfill {
  /** The share of the rows that was done when a worker was killed. */
  killedAt: number | undefined;
  durationMs: number | undefined;
  private readonly workers: Child<WorkerApi>[] = [];
  private readonly errors: string[] = [];

  constructor(
    private readonly options: PostgresOptions,
    private readonly observer: DataSource,
    private readonly lines: number,
    private readonly signal: AbortSignal,
  ) {}

  /** Connects the workers beforehand, so that they can start at the same moment. */
  async prepare(): Promise<void> {
    this.workers.push(...(await Promise.all(Array.from({ length: WORKERS }, () => this.launch()))));
  }

  async run(): Promise<void> {
    const total = rowsLeft(await status(this.observer));
    if (total === 0) throw new Error('The migration left nothing to backfill');
    const start = Date.now();
    await Promise.all(this.workers.map((worker) => worker.call('start')));

    const shareDone = (now: Status): number => 1 - rowsLeft(now) / total;
    const partly = await this.until((now) => shareDone(now) >= KILL_AT_SHARE);
    if (!partly.backfills) throw new Error('Too short to kill a worker: ask for more lines');
    await this.kill(this.workers.shift()!);
    this.killedAt = shareDone(partly);

    const finished = this.until(({ backfills }) => !backfills);
    await Promise.all([finished.then(() => (this.durationMs = Date.now() - start)), this.add()]);
  }

  /** Resolves to the workers' failures, once they have emptied the journal. */
  async finish(): Promise<string[]> {
    await this.until(({ pending }) => pending === 0);
    for (const worker of this.workers.splice(0)) await this.kill(worker);
    return [...new Set(this.errors)].map((error) => `A worker failed: ${error}`);
  }

  private async until(isReached: (now: Status) => boolean): Promise<Status> {
    const pollMs = Math.max(SHORTEST_POLL_MS, this.lines / LINES_PER_POLL_MS);
    for (;;) {
      const now = await status(this.observer);
      if (isReached(now)) return now;
      await sleep(pollMs, undefined, { signal: this.signal });
    }
  }

  private async add(): Promise<void> {
    const worker = await this.launch();
    this.workers.push(worker);
    await worker.call('start');
  }

  private async launch(): Promise<Child<WorkerApi>> {
    const worker = new Child<WorkerApi>(join(__dirname, 'worker-process.js'));
    onCleanup(() => worker.kill());
    await worker.call('connect', this.options);
    return worker;
  }

  private async kill(worker: Child<WorkerApi>): Promise<void> {
    this.errors.push(...(await worker.call('errors')));
    await worker.kill();
  }
}

function rowsLeft({ backfills = [] }: Status): number {
  return backfills.reduce((sum, { done, total }) => sum + total - done, 0);
}
