import { CachedValue } from './cached-value';

export interface TrackedRun<T> {
  readonly result: T;
  /** Whether anything that `run` read has changed since. */
  isStale(): boolean;
}

/** Runs a function once, and can tell later, without running it again, if its inputs changed. */
export function runTracked<T>(label: string, run: () => T): TrackedRun<T> {
  let hasRun = false;
  let result!: T;
  const isStale = new CachedValue(label, () => {
    if (hasRun) return true;
    hasRun = true;
    result = run();
    return false;
  });
  isStale.read();
  return { result, isStale: () => isStale.read() };
}
