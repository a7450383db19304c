import { type Statement, type StatementKind, mayWrite } from '../../statement';
import { PARSES } from '../postgres-settings';
import { dollarQuote } from '../postgres-text';
import type { PostgresClient } from '../postgres-client';

export interface ScriptStatement extends Statement {
  readonly mayReadStoredFields: boolean;
}

/**
 * Joins the statements of a script into as few parts as possible, since each part costs round trips.
 * A thousand INSERTs are one part. But `UPDATE line …; INSERT INTO report SELECT total FROM invoice`
 * is two, because the totals must be computed in between.
 */
export function joinIntoParts(statements: readonly ScriptStatement[]): Statement[] {
  const parts: Statement[] = [];
  for (const next of statements) {
    const last = parts.at(-1);
    const kind = last && kindOfBoth(last, next);
    if (!kind) parts.push(next);
    else {
      const switchesTenant = last.switchesTenant || next.switchesTenant;
      parts[parts.length - 1] = { sql: last.sql + next.sql, kind, switchesTenant };
    }
  }
  return parts;
}

function kindOfBoth(first: Statement, next: ScriptStatement): StatementKind | undefined {
  const both = [first, next];
  if (mayWrite(first) && (next.mayReadStoredFields || next.switchesTenant)) return undefined;
  if (both.every(({ kind }) => kind === 'read')) return 'read';
  if (both.every(({ kind }) => kind === 'read' || kind === 'other')) return 'other';
  if (both.every(({ kind }) => kind === 'read' || kind === 'may-write')) return 'may-write';
  if (both.every((each) => each.kind === 'read' || mayWrite(each))) return 'write';
  return both.every(({ kind }) => kind === 'schema') ? 'schema' : undefined;
}

/**
 * PostgreSQL parses a whole script before it runs any of it, so a syntax error after a COMMIT also
 * stops what comes before. This has it parse the script, and divides by zero before any of it runs.
 */
export async function parses(script: string, client: PostgresClient): Promise<boolean> {
  const attempt = `BEGIN
    EXECUTE ${dollarQuote(`SELECT 1 / 0; ${script}\n`)};
  EXCEPTION WHEN OTHERS THEN
    PERFORM set_config('${PARSES}', SQLSTATE, true);
  END`;
  const [, [[code]]] = await client.script([
    `DO ${dollarQuote(attempt)}`,
    `SELECT current_setting('${PARSES}')`,
  ]);
  return code === '22012';
}
