import type { CheckOptions } from '../api/selection';
import { interruption } from './interruption';
import { ProgressBar } from './progress-bar';

export type Selection = Pick<CheckOptions, 'entity' | 'field'>;

/** Runs `verify` or `rebuild` under a progress bar. Resolves to `undefined` if interrupted. */
export async function withProgress<T>(
  selection: Selection,
  run: (options: CheckOptions) => Promise<T>,
): Promise<T | undefined> {
  const signal = interruption();
  const bar = process.stderr.isTTY ? new ProgressBar(process.stderr) : undefined;
  try {
    return await run({ ...selection, signal, onProgress: bar?.draw.bind(bar) });
  } catch (error) {
    if (signal.aborted && error === signal.reason) return undefined;
    throw error;
  } finally {
    bar?.clear();
  }
}
