import { type Lexicon, type Token, bareText, tokensOf } from '../../tokens';

export const LEXICON: Lexicon = {
  blank: /[ \t\n\r\f\v]+|--[^\n\r]*/y,
  nameQuotes: { '"': '"' },
  nestsComments: true,
  hasDollarQuotes: true,
  backslashEscapes: 'marked',
};

/**
 * The tokens of each statement in a text. A semicolon ends a statement, except between the
 * parentheses of a `CREATE RULE`, and in a function's body between `BEGIN ATOMIC` and `END`.
 */
export function* splitScript(sql: string, lexicon: Lexicon): Generator<Token[]> {
  let tokens: Token[] = [];
  let parentheses = 0;
  let isInBody = false;
  for (const token of tokensOf(sql, lexicon)) {
    const [text, previous] = [bareText(token), bareText(tokens.at(-1))];
    if (text === ';' && parentheses <= 0 && !isInBody) {
      if (tokens.length > 0) yield tokens;
      [tokens, parentheses] = [[], 0];
      continue;
    }
    if (text === '(') parentheses++;
    else if (text === ')') parentheses--;
    else if (text === 'atomic' && previous === 'begin')
      isInBody ||= parentheses === 0 && definesRoutine(tokens);
    // The END of a CASE never comes straight after a semicolon.
    else if (text === 'end' && (previous === ';' || isBodyStart(tokens))) isInBody = false;
    tokens.push(token);
  }
  if (tokens.length > 0) yield tokens;
}

function definesRoutine(tokens: readonly Token[]): boolean {
  const head = tokens.slice(0, 4).map(bareText).join(' ');
  return /^create (or replace )?(function|procedure)\b/.test(head);
}

function isBodyStart(tokens: readonly Token[]): boolean {
  return bareText(tokens.at(-2)) === 'begin' && bareText(tokens.at(-1)) === 'atomic';
}
