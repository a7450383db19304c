import type { DataSource } from 'typeorm';
import type { Change } from '../writes/changes';
import { attachmentOf } from '../writes/runtime';

/**
 * Calls `listener` after each commit of this data source that changed stored fields, with the
 * changes in the order they were computed. Its errors are logged, and never reach the writer.
 *
 * @returns A function that unsubscribes.
 *
 * @example
 * const stop = onRecompute(dataSource, (changes) => {
 *   for (const { entity, id, field, from, to } of changes) console.log(entity, id, field, from, to);
 * });
 */
export function onRecompute(
  dataSource: DataSource,
  listener: (changes: readonly Change[]) => unknown,
): () => void {
  const { listeners } = attachmentOf(dataSource);
  // The wrapper is a new function, so a listener that subscribes twice has two subscriptions.
  const subscription: typeof listener = (changes) => listener(changes);
  listeners.add(subscription);
  return () => void listeners.delete(subscription);
}
