import { MOST_TERMS, type Term } from '../dialects/terms';
import type { Row } from './row';

/** Compute the value from all its inputs. */
export const AFRESH = null;

/** The work that is due for one value: a delta to add, in the operand's units, terms to apply, or `AFRESH`. */
export type Task = bigint | readonly Term[] | typeof AFRESH;

export type TermsByRow = ReadonlyMap<Row, readonly Term[]>;

/** Some terms need a query each. With more of those in a batch, one query reads all the rows instead. */
export const MOST_LOOKUPS = 16;

export function isTermList(task: Task | undefined): task is readonly Term[] {
  return Array.isArray(task);
}

/** One field's tasks are either all deltas or all terms. */
export function combine(a: Task | undefined, b: Task): Task {
  if (a === undefined) return b;
  if (typeof a === 'bigint' && typeof b === 'bigint') return a + b;
  return isTermList(a) && isTermList(b) && a.length + b.length <= MOST_TERMS
    ? [...a, ...b]
    : AFRESH;
}

/** How many more rows have each value than before. Values that came and went are left out. */
export function netOf(terms: readonly Term[]): Term[] {
  const net = new Map<string, number>();
  for (const [rows, value] of terms) net.set(value, (net.get(value) ?? 0) + rows);
  return [...net].flatMap(([value, rows]): Term[] => (rows === 0 ? [] : [[rows, value]]));
}
