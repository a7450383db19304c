const NAME = `"[^"]*"`;
/**
 * No strings, comments, or named or numbered parameters. No SELECT or RETURNING, whose results are
 * named after their text. No INDEXED BY, because a partial index can only be matched with a literal.
 */
const PLAIN = `(?:${NAME}|(?!--|\\?\\d|SELECT|RETURNING|INDEXED)[\\w ,.=+()?-])*`;
const SIMPLE = new RegExp(`^(?:UPDATE|SELECT(?:${NAME}|[ ,.]|AS)* FROM) ${PLAIN}$`, 'i');
const NAME_AND_INTEGER = new RegExp(
  `(${NAME})(?:( = | IN \\()(-?\\d{1,15})(?=[,)]| WHERE | AND |$))?`,
  'g',
);
/** Far below SQLite's limit on parameters. */
const LONGEST = 2000;

export interface BoundStatement {
  readonly sql: string;
  readonly integers: Record<string, bigint>;
}

/**
 * TypeORM writes numbers into its SQL, so no two saves share a statement, and SQLite compiles the
 * triggers into each one anew. A bound integer means the same, and lets the statement be reused.
 */
export function bindIntegers(text: string): BoundStatement | undefined {
  if (text.length > LONGEST || !SIMPLE.test(text)) return undefined;
  const integers: BoundStatement['integers'] = {};
  let count = 0;
  const sql = text.replace(NAME_AND_INTEGER, (all, name: string, op: string, digits?: string) => {
    if (digits === undefined) return all;
    integers[`n${++count}`] = BigInt(digits);
    return `${name}${op}@n${count}`;
  });
  return count > 0 ? { sql, integers } : undefined;
}
