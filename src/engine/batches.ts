/** How many rows the engine holds and writes at a time, where the data leaves it a choice. */
export const BATCH_SIZE = 10_000;

export function* batchesOf<T>(items: Iterable<T>, size = BATCH_SIZE): Generator<T[]> {
  let batch: T[] = [];
  for (const item of items) {
    if (batch.push(item) < size) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

export function groupBy<K, T>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) entryOf(groups, keyOf(item), Array<T>).push(item);
  return groups;
}

/** The collection at `key`, which starts empty. */
export function entryOf<K, V>(map: Map<K, V>, key: K, Empty: new () => NoInfer<V>): V {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = new Empty()));
  return value;
}
