import type { Connection } from 'pg';
import { errorCode } from '../../error-code';
import type { Values } from '../../store';
import type { PreparedStatement, PreparedStatements } from './prepared-statements';
import type { Request } from './request';

const UNKNOWN_STATEMENT = '26000';

/** Stands for the application's statement among the requests of a round trip. */
export const APPLICATION = Symbol('application');

export type Part = Request | typeof APPLICATION;

/**
 * Statements that go to the server together, with one Sync message after the last. The server skips
 * all that follow one which fails. If none of them is a BEGIN, they commit or roll back as one.
 */
export class RoundTrip {
  private readonly prepared = new Map<Part, PreparedStatement>();
  /** The part that the next reply belongs to. */
  private position = 0;
  private rows: Values[] = [];
  private startedAt = 0;

  constructor(
    private readonly parts: readonly Part[],
    private readonly statements: PreparedStatements,
  ) {}

  get isAtApplication(): boolean {
    return this.parts[this.position] === APPLICATION;
  }

  write(connection: Connection, writeApplication: () => void): void {
    this.startedAt = performance.now();
    connection.stream.cork?.();
    for (const part of this.parts) {
      if (part === APPLICATION) writeApplication();
      else for (const text of part.statements) this.writeStatement(connection, part, text);
    }
    connection.sync();
    connection.stream.uncork?.();
  }

  noteRow(row: Values): void {
    this.rows.push(row);
  }

  noteCompletion(): void {
    const part = this.parts[this.position];
    if (part !== APPLICATION) part.results.push(this.rows);
    if (part === APPLICATION || part.isComplete) this.position++;
    this.rows = [];
  }

  /** Tells each request what became of it, and returns the one that failed, if it was a request. */
  end(error: Error | null | undefined): Request | undefined {
    const ms = performance.now() - this.startedAt;
    this.statements.hasLostOne ||= !!error && errorCode(error) === UNKNOWN_STATEMENT;
    this.parts.forEach((part, index) => {
      if (part === APPLICATION) return;
      // The server may not have come to its Parse message.
      if (index >= this.position) return this.prepared.get(part)?.forget();
      this.prepared.get(part)?.noteRun(ms);
      part.noteSuccess();
    });
    const failed = error ? this.parts.at(this.position) : undefined;
    if (failed === undefined || failed === APPLICATION) return undefined;
    failed.noteFailure(error!);
    return failed;
  }

  private writeStatement(connection: Connection, request: Request, text: string): void {
    const prepared = request.isPrepared ? this.statements.of(text) : undefined;
    const name = prepared?.name ?? '';
    if (prepared) this.prepared.set(request, prepared);
    if (!prepared?.isCurrent) {
      // Unlike DEALLOCATE, this message accepts an unknown name.
      if (prepared) connection.close({ type: 'S', name }, true);
      connection.parse({ name, text, types: [] }, true);
      prepared?.notePrepared();
    }
    connection.bind({ statement: name, values: request.values.map(textOf) }, true);
    connection.execute(null, true);
  }
}

function textOf(value: unknown): string | null {
  if (value === null || value === undefined) return null;
  return Array.isArray(value) ? `{${value.map(itemOf).join()}}` : (value as string).toString();
}

function itemOf(item: unknown): string {
  const text = textOf(item);
  return text === null ? 'NULL' : `"${text.replace(/["\\]/g, '\\$&')}"`;
}
