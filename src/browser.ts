// What an entity file imports. A bundler for the browser gets this in place of `index.ts`, so nothing
// that it reaches may need Node's modules or TypeORM's internals.
export * from './errors';
export { Computed, type CachedOptions, type StoredOptions } from './fields/computed';
export { Decimal, decimal } from './fields/decimal';
export { Memo, type MemoOptions } from './fields/memo';
export { Reactive, type ReactiveOptions } from './fields/reactive';
export { Rollup, type RollupOptions } from './fields/rollup';
export { Running, type RunningOptions } from './fields/running';
export { assign } from './reactive/assign';
export type { SharedCache } from './reactive/caches/shared-table';
export { cacheStats, invalidate, override, type CacheStats } from './reactive/cache-control';
