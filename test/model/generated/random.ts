import { createHash } from 'node:crypto';

/** What MODEL_WITHOUT can switch off, to look past a fault that is already known. */
export const FEATURES = [
  'twins', // a second entity class on a table
  'storedJoins', // a stored field as a join column
  'runningTotals',
  'insertMissing',
  'changesAt',
  'filtersThrough', // a filter on the far side of a relation
  'repeatedActions', // several foreign-key actions that can update one row in one statement
  'touchTriggers',
  'writerTriggers',
  'deferredTriggers',
  'localDateFilters', // a Date in a filter on PostgreSQL's timestamp without a zone
  'timeZones', // of the process and of the session
  'floatDigits',
  'typeParsers',
  'safeIntegers',
  'wideIntegers', // beyond 2^53 on SQLite
  'spellings',
  'eventual',
] as const;
export type Feature = (typeof FEATURES)[number];

/** All the choices of one case, which follow from its seed. */
export class Random {
  private draws = 0;

  constructor(
    private readonly seed: number,
    private readonly without: readonly string[],
  ) {}

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  /** Like `chance`, but never true for a feature that is switched off. */
  uses(feature: Feature, probability = 1): boolean {
    return this.chance(probability) && !this.without.includes(feature);
  }

  between(least: number, most: number): number {
    return least + Math.floor(this.next() * (most - least + 1));
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)];
  }

  subset<T>(choices: readonly T[], probability: number): T[] {
    return choices.filter(() => this.chance(probability));
  }

  list<T>(least: number, most: number, make: (index: number) => T): T[] {
    return Array.from({ length: this.between(least, most) }, (_, index) => make(index));
  }

  // A hash keeps the cases of consecutive seeds unrelated.
  private next(): number {
    const hash = createHash('sha256').update(`${this.seed} ${this.draws++}`).digest();
    return hash.readUInt32BE() / 2 ** 32;
  }
}
