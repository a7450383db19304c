import type { Table } from '../../../graph/model';
import { type Statement, controlsTransaction, kindByFirstWord, mayWrite } from '../../statement';
import { type Lexicon, tokensOf } from '../../tokens';
import type { PostgresClient } from '../postgres-client';
import type { TenantsContext } from '../postgres-tenants';
import { type Outline, outlineOf } from './outline';
import { type Effect, Routines } from './routines';
import { type ScriptStatement, joinIntoParts, parses } from './script-parts';
import { LEXICON, splitScript } from './split-script';
import { keepingEscapes, lexiconFor } from './string-escapes';
import { setsPolicyInput, setsSearchPath } from './tenant-switches';
import { WriteReach } from './write-reach';
import type { WriteTarget } from './write-target';

const MOST_TEXTS_KEPT = 1000;
const LONGEST_TEXT_KEPT = 10_000;

export interface ReaderConnection {
  readonly client: PostgresClient;
  /** In a failed transaction, the database would answer no question. */
  readonly hasFailed: boolean;
  readonly isInTransaction: boolean;
  /** If a statement writes after all, a trigger will say so. */
  readonly hearsTriggers: boolean;
  /** It would be of use to know that a write is unrelated. */
  readonly takesShortcuts: boolean;
}

export interface PostgresStatement extends Statement {
  /** Absent for a script, or a very long statement. */
  readonly target?: WriteTarget;
}

/** Tells what the statements in a text are. One serves a data source. */
export class StatementReader {
  readonly routines: Routines;
  readonly reach: WriteReach;
  private readonly outlines = new Map<string, Outline[]>();
  private readonly storedColumns: ReadonlySet<string>;
  private readonly tablesWithFields: ReadonlySet<string>;

  constructor(
    private readonly context: TenantsContext,
    tableNames: readonly string[],
  ) {
    const owners = context.tables.filter(({ fields }) => fields.length > 0);
    const columnsOf = ({ fields }: Table): string[] => fields.map(({ column }) => column.name);
    this.routines = new Routines(tableNames);
    this.reach = new WriteReach(context.tables);
    this.storedColumns = new Set(owners.flatMap(columnsOf));
    this.tablesWithFields = new Set(owners.map(({ metadata }) => metadata.tableName));
  }

  async read(
    sql: string,
    hasValues: boolean,
    connection: ReaderConnection,
  ): Promise<PostgresStatement[]> {
    const unchanged: Statement[] = [{ sql, kind: 'other' }];
    const lexicon = await lexiconFor(sql, connection.client, connection.hasFailed);
    if (!lexicon) return unchanged;
    const outlines = this.outlinesOf(sql, hasValues, lexicon);
    // The database refuses values for a script, or for a statement such as COMMIT.
    const isRefused = hasValues && (outlines.length > 1 || outlines.some(controlsTransaction));
    if (outlines.length === 0 || isRefused) return unchanged;

    const effects = await this.effectsIn(outlines, connection);
    const statements = outlines.map((outline, at) => {
      const text = sql.slice(outline.start, outlines[at + 1]?.start);
      return this.describe(text, outline, effects, connection);
    });
    const parts = joinIntoParts(statements);
    if (parts.length > 1) {
      const isSafe = await isSafeToSplit(sql, parts, connection);
      return isSafe ? keepingEscapes(sql, parts, lexicon) : unchanged;
    }

    const { procedures, target, names } = outlines[0];
    if (target && outlines.length === 1) {
      const isUnrelated = await this.isUnrelated(target, names, connection);
      return [{ ...parts[0], sql, target, isUnrelated }];
    }
    const commits =
      parts[0].kind === 'procedure' &&
      !connection.isInTransaction &&
      (await this.routines.mayCommit(procedures!, connection.client));
    return [{ ...parts[0], sql, kind: commits ? 'committing-procedure' : parts[0].kind }];
  }

  private outlinesOf(sql: string, hasValues: boolean, lexicon: Lexicon): Outline[] {
    const isKept = lexicon === LEXICON && sql.length <= LONGEST_TEXT_KEPT;
    let outlines = isKept ? this.outlines.get(sql) : undefined;
    if (outlines) return outlines;

    // An INSERT of 10,000 rows is a write whatever follows its first word.
    const first = tokensOf(sql, lexicon).next().value;
    const isOneWrite = kindByFirstWord(first) === 'write' && (hasValues || !sql.includes(';'));
    if (isOneWrite && !isKept && !this.context.catalog.hasRowSecurity)
      return [{ kind: 'write', start: first!.start, names: [], namesStoredColumn: false }];

    outlines = Array.from(splitScript(sql, lexicon), (each) => outlineOf(each, this.storedColumns));
    if (this.outlines.size === MOST_TEXTS_KEPT) this.outlines.clear();
    if (isKept) this.outlines.set(sql, outlines);
    return outlines;
  }

  /** @param names The functions and views in the statement, any of which might write. */
  private async isUnrelated(
    target: WriteTarget,
    names: readonly string[],
    { client, hasFailed, takesShortcuts }: ReaderConnection,
  ): Promise<boolean> {
    if (!takesShortcuts || hasFailed || !(await this.reach.isUnrelated(target, client)))
      return false;
    const effects = await this.routines.effectsOf(names, client);
    return [...effects.values()].every((effect) => effect === 'plain');
  }

  /** Only where the answer can change what is done. */
  private async effectsIn(
    outlines: readonly Outline[],
    { client, hasFailed }: ReaderConnection,
  ): Promise<Map<string, Effect>> {
    const { tables, catalog } = this.context;
    const matters = ({ kind }: Outline): boolean =>
      kind === 'read' || (kind === 'write' && (outlines.length > 1 || catalog.hasRowSecurity));
    const names = outlines.filter(matters).flatMap((outline) => outline.names);
    return this.routines.effectsOf(tables.length > 0 && !hasFailed ? names : [], client);
  }

  private describe(
    sql: string,
    { kind, savepoint, chains, names, namesStoredColumn }: Outline,
    effects: ReadonlyMap<string, Effect>,
    { hearsTriggers }: ReaderConnection,
  ): ScriptStatement {
    const isVolatile = names.some((name) => effects.get(name) === 'volatile');
    const isOpaque = isVolatile || names.some((name) => effects.get(name) === 'opaque');
    const isSuspect = kind === 'read' && (hearsTriggers ? isVolatile : isOpaque);
    return {
      sql,
      kind: isSuspect ? 'may-write' : kind,
      savepoint,
      chains,
      switchesTenant: kind !== 'schema' && this.noteTenantSwitch(sql, isVolatile),
      mayReadStoredFields:
        (kind !== 'read' && kind !== 'write') ||
        isOpaque ||
        namesStoredColumn ||
        names.some((name) => this.tablesWithFields.has(name)),
    };
  }

  private noteTenantSwitch(sql: string, callsVolatile: boolean): boolean {
    const { context } = this;
    const isSwitch = setsSearchPath(sql);
    const setsPath = isSwitch && context.syntax.followsSearchPath;
    context.shortcuts.hasSeenSwitch ||= isSwitch;
    context.looksFirst ||= setsPath;
    if (!context.catalog.hasRowSecurity) return setsPath;
    context.rights.noteSettingsIn(sql);
    return setsPath || callsVolatile || setsPolicyInput(sql);
  }
}

async function isSafeToSplit(
  sql: string,
  [first]: readonly Statement[],
  { client, hasFailed, isInTransaction }: ReaderConnection,
): Promise<boolean> {
  // SET TRANSACTION ISOLATION LEVEL and its like must come before a transaction's first query, and the check would be one.
  const mustComeFirst =
    isInTransaction && !mayWrite(first) && /isolation|deferrable|snapshot|write/i.test(first.sql);
  return hasFailed || mustComeFirst || parses(sql, client);
}
