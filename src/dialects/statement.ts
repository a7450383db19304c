import { type Token, bareText } from './tokens';

/**
 * What the pipeline does about one of the application's statements before it is sent. The kind only
 * chooses that preparation. What the statement then did, the pipeline asks the database.
 *
 * - `read`, `other`: it is sent as it is.
 * - `write`: it gets a transaction, or a savepoint in the open one.
 * - `may-write`: the same, for a statement that may well only read, such as `SELECT my_function()`.
 * - `procedure`: the same, for a `CALL` or a `DO`.
 * - `committing-procedure`: it has a `COMMIT` of its own, so it can't run inside our transaction.
 * - `schema`: it may create or drop triggers.
 */
export type StatementKind =
  | 'read'
  | 'other'
  | 'write'
  | 'may-write'
  | 'procedure'
  | 'committing-procedure'
  | 'schema'
  | ControlKind;

const CONTROL_KINDS = [
  'begin',
  'commit',
  'rollback',
  'savepoint',
  'release',
  'rollback-to',
] as const;
type ControlKind = (typeof CONTROL_KINDS)[number];

/** One statement, or several in a row that the pipeline can treat as one. */
export interface Statement {
  readonly sql: string;
  readonly kind: StatementKind;
  /** The savepoint that it sets, releases or rolls back to. */
  readonly savepoint?: string;
  /** It ends with `AND CHAIN`. */
  readonly chains?: boolean;
  /** Afterwards, the connection may reach other tables or see other rows. */
  readonly switchesTenant?: boolean;
  /** It is a write that should make no entries. If it makes some all the same, the channel says so. */
  readonly isUnrelated?: boolean;
}

export function controlsTransaction({ kind }: Pick<Statement, 'kind'>): boolean {
  return (CONTROL_KINDS as readonly string[]).includes(kind);
}

export function mayWrite({ kind }: Pick<Statement, 'kind'>): boolean {
  return kind === 'write' || kind === 'may-write' || kind.endsWith('procedure');
}

const KIND_BY_FIRST_WORD = new Map(
  Object.entries({
    read: ['select', 'values', 'table', 'with'],
    write: ['insert', 'update', 'delete', 'replace', 'merge', 'truncate', 'copy'],
    'may-write': ['execute'],
    procedure: ['call', 'do'],
    schema: ['create', 'alter', 'drop'],
    begin: ['begin', 'start'],
    commit: ['commit', 'end'],
    rollback: ['rollback', 'abort'],
    savepoint: ['savepoint'],
    release: ['release'],
  } satisfies Partial<Record<StatementKind, string[]>>).flatMap(([kind, words]) =>
    words.map((word) => [word, kind as StatementKind]),
  ),
);

/** The kind that a statement's first word suggests. Each dialect corrects it where it must. */
export function kindByFirstWord(first: Token | undefined): StatementKind {
  return KIND_BY_FIRST_WORD.get(bareText(first)) ?? 'other';
}

/** Tells `ROLLBACK` from `ROLLBACK TO`, and finds the savepoint, whose name always comes last. */
export function readControl(
  kind: StatementKind,
  tokens: readonly Token[],
): Pick<Statement, 'kind' | 'savepoint'> {
  if (kind === 'rollback' && tokens.some((token) => bareText(token) === 'to')) kind = 'rollback-to';
  const isNamed = kind === 'savepoint' || kind === 'release' || kind === 'rollback-to';
  return isNamed ? { kind, savepoint: tokens.at(-1)!.text } : { kind };
}
