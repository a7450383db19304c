/** What a statement means for the transaction around it. */
export type Statement =
  | { readonly kind: 'read' | 'write' | 'schema' | 'other' | 'begin' | 'commit' | 'rollback' }
  | { readonly kind: 'savepoint' | 'release' | 'rollback-to'; readonly name: string };

const FIRST_WORD = /^(?:[\s;(]|--[^\n]*|\/\*[^]*?\*\/)*([a-z]+)/i;
const COMMENT_OR_QUOTED =
  /--[^\n]*|\/\*[^]*?\*\/|\be'(?:[^'\\]|\\[^])*'|'[^']*'|"[^"]*"|(\$\w*\$)[^]*?\1/gi;
const WRITING_CLAUSE = /\b(insert|delete|merge|replace\s+into|(?<!\b(for|key)\s+)update)\b/i;
const LAST_NAME = /("(?:[^"]|"")+"|'[^']+'|`[^`]+`|\[[^\]]+\]|[^\s;]+)[\s;]*$/;

const KINDS: Partial<Record<string, Exclude<Statement, { name: string }>['kind']>> = {
  select: 'read',
  values: 'read',
  table: 'read',
  insert: 'write',
  update: 'write',
  delete: 'write',
  replace: 'write',
  merge: 'write',
  truncate: 'write',
  copy: 'write',
  call: 'write',
  do: 'write',
  execute: 'write',
  create: 'schema',
  alter: 'schema',
  drop: 'schema',
  begin: 'begin',
  start: 'begin',
  commit: 'commit',
  end: 'commit',
  abort: 'rollback',
};

export function classify(sql: string): Statement {
  const word = FIRST_WORD.exec(sql)?.[1].toLowerCase() ?? '';
  switch (word) {
    case 'with':
    case 'explain':
      return { kind: WRITING_CLAUSE.test(withoutText(sql)) ? 'write' : 'read' };
    case 'savepoint':
    case 'release':
      return { kind: word, name: savepointName(sql) };
    case 'rollback':
      return /\bto\b/i.test(withoutText(sql))
        ? { kind: 'rollback-to', name: savepointName(sql) }
        : { kind: 'rollback' };
    default:
      return { kind: KINDS[word] ?? 'other' };
  }
}

/** The statement without its comments, strings and quoted names, in which anything may stand. */
export function withoutText(sql: string): string {
  return sql.replace(COMMENT_OR_QUOTED, ' ');
}

function savepointName(sql: string): string {
  const bare = sql.replace(COMMENT_OR_QUOTED, (text) => (/^[-/]/.test(text) ? ' ' : text));
  return (LAST_NAME.exec(bare)?.[1] ?? '').replace(/^["'`[]|["'`\]]$/g, '').toLowerCase();
}
