/** How long a worker's transaction should take. A writer that needs one of its rows waits for as long. */
const TARGET_MS = 100;
const MOST_GROWTH = 4;

/** Finds how much work fits in a short transaction. A row may cost anything: an invoice has ten lines, or a million. */
export class Pace {
  #size: number;

  constructor(
    private readonly least: number,
    private readonly most: number,
  ) {
    this.#size = least;
  }

  get size(): number {
    return this.#size;
  }

  /** A batch of the present size has taken this long. */
  note(ms: number): void {
    const size = this.#size * Math.min(TARGET_MS / ms, MOST_GROWTH);
    this.#size = Math.min(Math.max(Math.ceil(size), this.least), this.most);
  }
}
