// Where a delta can't say what has changed, an entry lists its terms: the values that have come and
// gone. A rating that goes from 3 to 5 gives `-'3'+'5'`. Triggers write this text in plain SQL.

/** How many more rows have a value than before, and that value. */
export type Term = readonly [rows: number, value: string];

/** With more terms than this, a value is computed afresh. Then reading its rows costs little more than the write did. */
export const MOST_TERMS = 64;

/** A key that is longer than this makes no term. It might be too long for an index. */
export const LONGEST_TERM = 120;

const TERM = /([-+])'((?:[^']|'')*)'/g;

/** SQLite can't print a double exactly, so it writes one as three whole numbers in this base. */
export const LIMB = 2n ** 62n;

/** A row's value with the answers that `filterTermsSql` gives. As JSON, it is the value of one term. */
export type Filtered = [value: string, passes: boolean, ...keys: (string | null)[]];

/** Makes one term of each row's. @param keys How many keys each row has. */
export function joinFilterTerms(terms: readonly Term[], keys: number): Term[] {
  const joined: Term[] = [];
  for (let start = 0; start < terms.length; start += 2 + keys) {
    const [[rows, value], [, passes], ...others] = terms.slice(start, start + 2 + keys);
    const filtered: Filtered = [
      value,
      passes === 'y',
      ...others.map(([, key]) => (key ? key.slice(1) : null)),
    ];
    joined.push([rows, JSON.stringify(filtered)]);
  }
  return joined;
}

export function isTerms(delta: string): boolean {
  return delta === '' || delta[1] === "'";
}

export function parseTerms(delta: string): Term[] {
  return [...delta.matchAll(TERM)].map(([, sign, text]) => [
    sign === '+' ? 1 : -1,
    text.replaceAll("''", "'"),
  ]);
}

/** The decimal text of a term that holds a number. */
export function numeralOf(value: string): string {
  if (!value.includes(' ')) return value;
  const limbs = value.split(' ').map(Number);
  return String(limbs.reduceRight((lower, limb) => limb + lower / Number(LIMB)));
}
