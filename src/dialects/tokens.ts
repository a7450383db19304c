export interface Token {
  /** A `word` is a keyword or a bare name. A `name` is quoted. A `symbol` is a number or any other character. */
  readonly type: 'word' | 'name' | 'string' | 'symbol';
  /** A word in lower case, or what stands between the quotes. */
  readonly text: string;
  readonly start: number;
}

/** How one database's SQL is split into tokens. */
export interface Lexicon {
  /** Matches, sticky, a run of white space or one comment that ends with its line. */
  readonly blank: RegExp;
  /** The closing quote for each quote that opens a name. */
  readonly nameQuotes: Readonly<Record<string, string>>;
  /** Then each comment must also be closed, and one that isn't is a token. */
  readonly nestsComments?: boolean;
  readonly hasDollarQuotes?: boolean;
  /** In which strings a backslash escapes the next character: those like `E'it\'s'`, or all. */
  readonly backslashEscapes?: 'marked' | 'all';
}

const WORD = /[a-zA-Z_\x80-\uffff][\w$\x80-\uffff]*/y;
const NUMBER = /\d+/y;
const DOLLAR_TAG = /\$(?:[a-zA-Z_\x80-\uffff][\w\x80-\uffff]*)?\$/y;

/**
 * Reads tokens for as long as the caller asks, without comments. It never goes back, so it takes
 * linear time. A quote or a comment that is never closed runs to the end of the text.
 */
export function* tokensOf(sql: string, lexicon: Lexicon): Generator<Token, undefined> {
  const matchAt = (pattern: RegExp, at: number): string | undefined => {
    pattern.lastIndex = at;
    return pattern.exec(sql)?.[0];
  };
  // The mark also holds for the rest of a string that goes on in the next line.
  let isMarked = false;
  for (let start = 0, end; start < sql.length; start = end) {
    const char = sql[start];
    let text: string | undefined;
    if ((text = matchAt(lexicon.blank, start))) {
      end = start + text.length;
    } else if (char === '/' && sql[start + 1] === '*') {
      const close = endOfComment(sql, start, lexicon);
      end = close ?? sql.length;
      if (!close && lexicon.nestsComments) yield { type: 'symbol', text: '/*', start };
    } else if (char === "'") {
      end = endOfQuote(sql, start, char, isMarked || lexicon.backslashEscapes === 'all');
      yield { type: 'string', text: sql.slice(start + 1, end - 1), start };
    } else if ((text = matchAt(WORD, start))) {
      end = start + text.length;
      isMarked = !!lexicon.backslashEscapes && sql[end] === "'" && text.toLowerCase() === 'e';
      if (!isMarked) yield { type: 'word', text: lowerAscii(text), start };
    } else if (Object.hasOwn(lexicon.nameQuotes, char)) {
      const quote = lexicon.nameQuotes[char];
      [end, isMarked] = [endOfQuote(sql, start, quote, false), false];
      text = sql.slice(start + 1, end - 1).replaceAll(quote + quote, quote);
      yield { type: 'name', text, start };
    } else if (lexicon.hasDollarQuotes && (text = matchAt(DOLLAR_TAG, start))) {
      const close = sql.indexOf(text, start + text.length);
      [end, isMarked] = [close < 0 ? sql.length : close + text.length, false];
      yield { type: 'string', text: sql.slice(start + text.length, end - text.length), start };
    } else {
      text = matchAt(NUMBER, start) ?? char;
      [end, isMarked] = [start + text.length, false];
      yield { type: 'symbol', text, start };
    }
  }
}

/** A keyword or a symbol as its text. A quoted name or a string, in which anything may stand, as ''. */
export function bareText(token: Token | undefined): string {
  return token?.type === 'word' || token?.type === 'symbol' ? token.text : '';
}

/** Both databases fold the case of these letters only. */
export function lowerAscii(text: string): string {
  return /[\x80-\uffff]/.test(text)
    ? text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase())
    : text.toLowerCase();
}

function endOfComment(sql: string, start: number, { nestsComments }: Lexicon): number | undefined {
  const marks = nestsComments ? /\/\*|\*\//g : /\*\//g;
  marks.lastIndex = start + 2;
  for (let depth = 1; depth > 0;) {
    const mark = marks.exec(sql)?.[0];
    if (!mark) return undefined;
    depth += mark === '/*' ? 1 : -1;
  }
  return marks.lastIndex;
}

function endOfQuote(sql: string, start: number, quote: string, hasEscapes: boolean): number {
  for (let at = start + 1; at < sql.length; at++) {
    if (hasEscapes && sql[at] === '\\') at++;
    else if (sql[at] === quote && sql[++at] !== quote) return at;
  }
  return sql.length;
}
