import { createHash } from 'node:crypto';

/** Random choices that the same seed repeats. */
export class Dice {
  private throws = 0;

  constructor(private readonly seed: string) {}

  /** From 0 to `limit` - 1. */
  below(limit: number): number {
    return (
      createHash('sha1').update(`${this.seed} ${this.throws++}`).digest().readUInt32BE() % limit
    );
  }

  percent(chance: number): boolean {
    return this.below(100) < chance;
  }

  pick<T>(items: readonly T[]): T | undefined {
    return items.length > 0 ? items[this.below(items.length)] : undefined;
  }
}
