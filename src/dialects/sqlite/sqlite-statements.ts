import type { Database } from 'better-sqlite3';
import { type Statement, controlsTransaction, kindByFirstWord, readControl } from '../statement';
import { type Lexicon, bareText, lowerAscii, tokensOf } from '../tokens';

const LEXICON: Lexicon = {
  // SQLite skips empty statements, and the driver refuses a text with two others.
  blank: /[ \t\n\r\f\ufeff;]+|--[^\n]*/y,
  nameQuotes: { '"': '"', '`': '`', '[': ']' },
};

/** What TypeORM itself sends around each `save`. */
const COMMON = new Map<string, Statement>([
  ['BEGIN TRANSACTION', { sql: 'BEGIN TRANSACTION', kind: 'begin' }],
  ['COMMIT', { sql: 'COMMIT', kind: 'commit' }],
]);

const DESCRIBES = /^(explain|pragma (table_x?info|index_(list|x?info)|foreign_key_list)) /;

/** On SQLite a SELECT can't write, so the first word settles nearly every statement. */
export function readStatement(sql: string, hasValues: boolean, database: Database): Statement {
  if (!hasValues && COMMON.has(sql)) return COMMON.get(sql)!;
  const tokens = tokensOf(sql, LEXICON);
  const first = tokens.next().value;
  const kind = kindByFirstWord(first);
  if (bareText(first) === 'with')
    return { sql, kind: compile(sql, database)?.readonly ? 'read' : 'may-write' };
  if (kind === 'other' && DESCRIBES.test(withoutText(sql))) return { sql, kind: 'read' };
  if (!controlsTransaction({ kind })) return { sql, kind };

  // A malformed statement is sent as it is, so that the caller gets the driver's own error.
  if (hasValues || !compile(sql, database)) return { sql, kind: 'other' };
  const control = readControl(kind, [first!, ...tokens]);
  return { sql, ...control, savepoint: control.savepoint && lowerAscii(control.savepoint) };
}

/** The application's BEGIN without its comments and optional words. */
export function plainBegin(sql: string): string {
  if (!/immediate|exclusive/i.test(sql)) return 'BEGIN';
  return /^begin (immediate|exclusive)\b/.exec(withoutText(sql))?.[0].toUpperCase() ?? 'BEGIN';
}

/** The statement's keywords and symbols, without the comments, strings and quoted names in which anything may stand. */
export function withoutText(sql: string): string {
  return Array.from(tokensOf(sql, LEXICON), bareText).join(' ');
}

/** All its words and quoted names, in lower case. */
export function namesIn(sql: string): Set<string> {
  const tokens = [...tokensOf(sql, LEXICON)].filter(({ type }) => type !== 'string');
  return new Set(tokens.map(({ text }) => lowerAscii(text)));
}

export function compile(sql: string, database: Database): { readonly: boolean } | undefined {
  try {
    return database.prepare(sql);
  } catch {
    return undefined;
  }
}
