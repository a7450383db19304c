import { Cell } from './cell';

export interface Watched<T> {
  readonly result: T;
  /** Whether anything that `run` read has changed since. */
  isStale(): boolean;
}

/** Runs a function once, and can tell later, without running it again, if its inputs changed. */
export function watch<T>(label: string, run: () => T): Watched<T> {
  let hasRun = false;
  let result!: T;
  const isStale = new Cell(label, () => {
    if (hasRun) return true;
    hasRun = true;
    result = run();
    return false;
  });
  isStale.read();
  return { result, isStale: () => isStale.read() };
}
