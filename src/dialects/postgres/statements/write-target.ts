import { type Token, bareText } from '../../tokens';

/** The table that an INSERT, an UPDATE or a DELETE names, without its schema. */
export interface WriteTarget {
  readonly table: string;
  /** An INSERT with `ON CONFLICT DO UPDATE` is an `upsert`. */
  readonly action: 'insert' | 'upsert' | 'update' | 'delete';
  /** The columns that an UPDATE sets. Absent if it may set any. */
  readonly columns?: readonly string[];
}

const WORDS_BEFORE_TABLE: Partial<Record<string, number>> = { insert: 2, update: 1, delete: 2 };
const ENDS_SET_LIST = new Set(['where', 'returning']);

/** @param words The `bareText` of each token. */
export function writeTargetOf(
  tokens: readonly Token[],
  words: readonly string[],
): WriteTarget | undefined {
  let at = WORDS_BEFORE_TABLE[words[0]];
  if (at === undefined) return undefined;
  if (words[at] === 'only') at++;
  while (words[at + 1] === '.') at += 2;
  if (tokens[at]?.type !== 'word' && tokens[at]?.type !== 'name') return undefined;

  const table = tokens[at].text;
  if (words[0] === 'update') return { table, action: 'update', columns: columnsSetIn(tokens, at) };
  if (words[0] === 'delete') return { table, action: 'delete' };
  return { table, action: words.includes('update') ? 'upsert' : 'insert' };
}

/** Too many is harmless: `SET a = 1 FROM b, c` gives `c` too. */
function columnsSetIn(tokens: readonly Token[], tableAt: number): string[] | undefined {
  const columns: string[] = [];
  let depth = 0;
  for (let at = tableAt + 1; at < tokens.length - 1; at++) {
    const word = bareText(tokens[at]);
    if (word === '(' || word === '[') depth++;
    else if (word === ')' || word === ']') depth--;
    else if (depth > 0) continue;
    else if (ENDS_SET_LIST.has(word)) break;
    else if (word === 'set' || word === ',') {
      if (bareText(tokens[at + 1]) === '(') return undefined;
      columns.push(tokens[at + 1].text);
    }
  }
  return columns;
}
