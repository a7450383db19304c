import { join } from 'node:path';
import { Child } from '../support/child';
import { onCleanup } from '../support/cleanup';
import type { PostgresOptions } from '../support/postgres';
import type { WatcherApi } from './watcher-process';

/** Processes that run `watch`. */
export class Watchers {
  killed = 0;
  private readonly children: Child<WatcherApi>[] = [];
  private readonly errors: string[] = [];

  constructor(private readonly options: PostgresOptions) {
    onCleanup(() => Promise.all(this.children.map((child) => child.kill())));
  }

  async add(): Promise<void> {
    const child = new Child<WatcherApi>(join(__dirname, 'watcher-process.js'));
    this.children.push(child);
    await child.call('start', this.options);
  }

  async replaceOldest(): Promise<void> {
    await this.killOldest();
    this.killed++;
    await this.add();
  }

  /** Resolves to every failure that a lost connection doesn't explain. */
  async stop(): Promise<string[]> {
    while (this.children.length > 0) await this.killOldest();
    return this.errors.map((error) => `A watcher failed: ${error}`);
  }

  private async killOldest(): Promise<void> {
    const [child] = this.children;
    this.errors.push(...(await child.call('errors').catch((error: unknown) => [String(error)])));
    await child.kill();
    this.children.shift();
  }
}
