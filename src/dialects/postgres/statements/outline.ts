import { type Statement, controlsTransaction, kindByFirstWord, readControl } from '../../statement';
import { type Token, bareText, tokensOf } from '../../tokens';
import { LEXICON } from './split-script';
import { type WriteTarget, writeTargetOf } from './write-target';

/** What the words of one statement say, before the catalog is asked about the names in it. */
export interface Outline extends Pick<Statement, 'kind' | 'savepoint' | 'chains'> {
  /** Where its first token stands in the text. */
  readonly start: number;
  /** The functions that it may call, and the tables and views that it may read. */
  readonly names: readonly string[];
  /** It names a stored column, other than as the target of an INSERT. */
  readonly namesStoredColumn: boolean;
  /** For a `CALL` or a `DO`: the procedures that it calls. */
  readonly procedures?: readonly string[];
  readonly target?: WriteTarget;
}

const WRITING_WORDS = new Set(['insert', 'update', 'delete', 'merge', 'execute']);
const STARTS_FROM_LIST = new Set(['from', 'using']);
const ENDS_FROM_LIST = new Set(
  'select values where group having window order limit offset for set returning'.split(' '),
);
const PRECEDES_TABLE = new Set(['from', 'using', 'join', 'table', 'only']);
const ENDS_TRANSACTION = /^\w+( work| transaction)?( and( no)? chain)?$/;
/** PostgreSQL cuts names off here. */
const LONGEST_NAME = 63;

export function outlineOf(tokens: readonly Token[], storedColumns: ReadonlySet<string>): Outline {
  const words = tokens.map(bareText);
  const isPlainInsert = words[0] === 'insert' && !words.includes('update');
  return {
    ...kindOf(tokens, words),
    start: tokens[0].start,
    names: namesIn(tokens),
    target: writeTargetOf(tokens, words),
    namesStoredColumn:
      !isPlainInsert && tokens.some((token) => isName(token) && storedColumns.has(token.text)),
  };
}

/** What a procedure's body, or that of a `DO`, does about transactions. */
export function readBody(body: string): { commits: boolean; procedures: string[] } {
  const tokens = [...tokensOf(body, LEXICON)];
  const words = tokens.map(bareText);
  // `ON COMMIT DROP` only describes a temporary table.
  const commits = words.some(
    (word, at) => (word === 'commit' || word === 'rollback') && words[at - 1] !== 'on',
  );
  return { commits, procedures: proceduresIn(tokens) };
}

function kindOf(
  tokens: readonly Token[],
  words: readonly string[],
): Pick<Outline, 'kind' | 'savepoint' | 'chains' | 'procedures'> {
  const first = words.findIndex((word) => word !== '(');
  const kind = kindByFirstWord(tokens[first]);
  if (controlsTransaction({ kind })) {
    const control = readControl(kind, tokens);
    if (control.kind !== 'commit' && control.kind !== 'rollback') return control;
    // `COMMIT PREPARED` ends another transaction, and `COMMIT now` is a syntax error.
    const text = words.join(' ');
    return ENDS_TRANSACTION.test(text)
      ? { kind, chains: text.endsWith('and chain') }
      : { kind: 'other' };
  }
  if (words[0] === 'prepare' && words[1] === 'transaction' && tokens[2]?.type === 'string')
    return { kind: 'commit' };
  if (words[0] === 'call') return { kind, procedures: proceduresIn(tokens) };
  if (words[0] === 'do') {
    const bodies = tokens.filter(({ type }) => type === 'string').map(({ text }) => text);
    const { commits, procedures } = readBody(bodies.join('\n'));
    return commits ? { kind: 'committing-procedure' } : { kind, procedures };
  }
  const runsPlan = words[0] === 'explain' && words.some((word) => /^analy[sz]e$/.test(word));
  if (words[first] !== 'with' && !runsPlan) return { kind };
  // `FOR UPDATE` and `FOR NO KEY UPDATE` only lock.
  const writes = words.some(
    (word, at) => WRITING_WORDS.has(word) && words[at - 1] !== 'for' && words[at - 1] !== 'key',
  );
  return { kind: writes ? 'may-write' : 'read' };
}

/** Too many is harmless: `extract(day FROM paid_at)` gives `paid_at`, which the catalog won't know. */
function namesIn(tokens: readonly Token[]): string[] {
  const names = new Set<string>();
  // For each open parenthesis: whether a comma there is followed by another table.
  const isFromList = [false];
  let expectsTable = false;
  let isTarget = false;
  tokens.forEach((token, at) => {
    const [word, previous, next] = [token, tokens[at - 1], tokens[at + 1]].map(bareText);
    // In `public.invoice`, the last name counts.
    if (word === '.' || next === '.') return;
    if (isName(token) && !isTarget && (expectsTable || next === '('))
      names.add(token.text.slice(0, LONGEST_NAME));
    isTarget = word === 'into' || (word === 'from' && previous === 'delete');

    if (word === '(') isFromList.push(expectsTable);
    else if (word === ')' && isFromList.length > 1) isFromList.pop();
    else if (STARTS_FROM_LIST.has(word)) isFromList[isFromList.length - 1] = true;
    else if (ENDS_FROM_LIST.has(word)) isFromList[isFromList.length - 1] = false;
    expectsTable =
      PRECEDES_TABLE.has(word) || ((word === ',' || word === '(') && isFromList.at(-1)!);
  });
  return [...names];
}

function proceduresIn(tokens: readonly Token[]): string[] {
  const procedures: string[] = [];
  let isInCall = false;
  tokens.forEach((token, at) => {
    if (isInCall && bareText(token) === '(') procedures.push(tokens[at - 1].text);
    isInCall = bareText(token) === 'call' || (isInCall && bareText(token) !== '(');
  });
  return procedures;
}

function isName({ type }: Token): boolean {
  return type === 'word' || type === 'name';
}
