export function groupBy<K, T>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) entryOf(groups, keyOf(item), Array<T>).push(item);
  return groups;
}

/** Returns the collection at `key`, and adds an empty one if there is none. */
export function entryOf<K, V>(map: Map<K, V>, key: K, Empty: new () => NoInfer<V>): V {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = new Empty()));
  return value;
}

export function unique<T>(items: readonly T[]): T[] {
  return [...new Set(items)];
}

export function memoize<K, V>(build: (key: K) => V): (key: K) => V {
  const built = new Map<K, V>();
  return (key) => {
    let value = built.get(key);
    if (value === undefined) built.set(key, (value = build(key)));
    return value;
  };
}
