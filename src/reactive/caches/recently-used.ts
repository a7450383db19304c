/** A map that forgets its least recently used entry when it outgrows its bound. */
export class RecentlyUsed<K, V> {
  readonly entries = new Map<K, V>();

  constructor(private readonly max: number) {}

  use(key: K, create: () => V): V {
    const value = this.entries.get(key) ?? create();
    // A map keeps the order of insertion, so the oldest entry is its first.
    this.entries.delete(key);
    this.entries.set(key, value);
    if (this.entries.size > this.max) this.entries.delete(this.entries.keys().next().value as K);
    return value;
  }
}
