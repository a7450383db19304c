import { QueryFailedError } from 'typeorm';
import type { LoggedStatement, StatementLog } from '../../statement-log';
import type { Values } from '../../store';
import type { PostgresLogRules } from '../postgres-log-rules';

export interface RequestLog {
  readonly log: StatementLog;
  readonly logRules: PostgresLogRules;
}

/** Some of the library's own SQL, which is one entry in the log, and what has become of it. */
export class Request {
  /** The rows of each statement that has completed, as the text that the server sent. */
  readonly results: Values[][] = [];
  error: QueryFailedError | undefined;
  /** Tells the errors that its sender handles, which stay out of the log. */
  mayFail: ((error: unknown) => boolean) | undefined;
  private logged: LoggedStatement | undefined;

  /** @param values Only a request of one statement may have any. */
  constructor(
    private readonly to: RequestLog,
    readonly statements: readonly string[],
    readonly values: readonly unknown[] = [],
    readonly isPrepared = false,
  ) {}

  get text(): string {
    return this.statements.join('\n; ');
  }

  get isComplete(): boolean {
    return this.results.length === this.statements.length;
  }

  /** A second call does nothing. */
  noteSending(): void {
    if (this.statements.length === 0) return;
    this.logged ??= this.to.log.started(this.text, this.isConfidential ? [] : this.values);
  }

  noteSuccess(): void {
    if (this.logged) this.to.log.succeeded(this.logged);
  }

  /** Returns the error for the caller. */
  noteFailure(error: Error): QueryFailedError {
    const { log, logRules } = this.to;
    // The error's `detail` and `where` may quote a whole row.
    const shown = this.isConfidential ? error.message : error;
    const isAnswer = this.mayFail?.(error) || logRules.isAnswer(this.text, error);
    if (!isAnswer) log.failed(this.logged!, error, shown);
    return (this.error = new QueryFailedError(this.text, undefined, error));
  }

  private get isConfidential(): boolean {
    return this.to.logRules.areConfidential(this.values);
  }
}
