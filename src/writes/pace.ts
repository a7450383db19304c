import type { Field } from '../graph/model';

/** How long a batch of a backfill should take. A writer that needs one of its rows waits for as long. */
const TARGET_MS = 100;
const FIRST_ROWS = 10;
const MOST_ROWS = 2000;
const MOST_GROWTH = 4;

const paces = new WeakMap<Field, Pace>();

/** Finds how many rows of a field fit in a short transaction. An invoice may have ten lines, or a million. */
export class Pace {
  #size = FIRST_ROWS;

  static of(field: Field): Pace {
    if (!paces.has(field)) paces.set(field, new Pace());
    return paces.get(field)!;
  }

  get size(): number {
    return this.#size;
  }

  /**
   * @param ms How long a batch of the present size has taken.
   * @param fixedMs The part of that which fewer rows wouldn't shorten. On a slow network it alone may exceed the target.
   */
  note(ms: number, fixedMs: number): void {
    const size = this.#size * Math.min((TARGET_MS + fixedMs) / ms, MOST_GROWTH);
    this.#size = Math.min(Math.ceil(size), MOST_ROWS);
  }
}
