import { watchForUnwrapped } from './api/unwrapped';

export * from './browser';

export { type DeferredOptions, deferred } from './api/deferred';
export { type ExplainOptions, type Explanation, explain } from './api/explain';
export { flush } from './api/flush';
export { onRecompute } from './api/on-recompute';
export { type RebuildResult, rebuild } from './api/rebuild';
export { refresh } from './api/refresh';
export type { CheckOptions, Progress } from './api/selection';
export { type BackfillProgress, type SetAside, type Status, status } from './api/status';
export type { TenantOptions } from './api/tenants';
export { type Mismatch, type VerifyResult, verify } from './api/verify';
export { type WatchOptions, type Watcher, watch } from './api/watch';
export type { PassMessage } from './engine/pass-diagnostics';
export type { Change, FieldOfRow } from './writes/changes';
export type { ComputedOptions } from './api/options';
export { withComputed } from './api/with-computed';

watchForUnwrapped();
