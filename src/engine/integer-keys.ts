import type { Key } from '../dialects/store';

/** Only text that comes back the same from a number, so neither '007' nor an id beyond 2^53. */
const INTEGER = /^[1-9]\d{0,14}$/;
const KEYS_PER_MASK = 16;

/** A set of keys that are positive integers. Neighbours share a bit mask, so a million ids take about 2 MB. */
export class IntegerKeys {
  size = 0;
  private masks = new Map<number, number>();

  static accepts(key: Key): boolean {
    return INTEGER.test(key);
  }

  /** Here and in `add`, the key must be one that the set `accepts`. */
  has(key: Key): boolean {
    const id = Number(key);
    return ((this.masks.get(groupOf(id)) ?? 0) & bitOf(id)) !== 0;
  }

  add(key: Key): void {
    const id = Number(key);
    const mask = this.masks.get(groupOf(id)) ?? 0;
    if (mask & bitOf(id)) return;
    this.masks.set(groupOf(id), mask | bitOf(id));
    this.size++;
  }

  /** Lists the keys in ascending order, so that a batch of them names rows that lie together. */
  *[Symbol.iterator](): Generator<Key> {
    for (const group of [...this.masks.keys()].sort((a, b) => a - b)) {
      const mask = this.masks.get(group)!;
      for (let id = group * KEYS_PER_MASK; groupOf(id) === group; id++)
        if (mask & bitOf(id)) yield String(id);
    }
  }

  clone(): IntegerKeys {
    const copy = new IntegerKeys();
    copy.size = this.size;
    copy.masks = new Map(this.masks);
    return copy;
  }
}

function groupOf(id: number): number {
  return Math.floor(id / KEYS_PER_MASK);
}

function bitOf(id: number): number {
  return 1 << (id % KEYS_PER_MASK);
}
