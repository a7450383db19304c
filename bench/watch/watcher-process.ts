import { DataSource } from 'typeorm';
import {
  type WatchOptions,
  type Watcher,
  onRecompute,
  watch,
  withComputed,
} from 'typeorm-computed';
import { serve } from '../support/child';
import type { PostgresOptions } from '../support/postgres';
import { ENTITIES } from './entities';

let dataSource: DataSource;
let watcher: Watcher | undefined;
let onComputed: ((at: string) => void) | undefined;
let computedAt: Promise<string>;

const api = {
  async connect(options: PostgresOptions): Promise<void> {
    dataSource = withComputed(new DataSource({ ...options, entities: ENTITIES }));
    onRecompute(dataSource, () => onComputed?.(String(process.hrtime.bigint())));
    await dataSource.initialize();
  },
  start(options: WatchOptions): void {
    watcher = watch(dataSource, options);
  },
  stop: () => watcher?.stop(),
  expectChange(): void {
    computedAt = new Promise((resolve) => (onComputed = resolve));
  },
  /** The time at which that change was committed, on the clock that all processes share. */
  computedAt: () => computedAt,
};

export type WatcherApi = typeof api;

serve(api);
