import { errorCode } from '../error-code';
import { HIDDEN_ROWS } from './postgres-journal-guard';
import { RECEIPT } from './postgres-limited-roles';
import { isLockTimeout } from './postgres-races';

const LOCK_NOT_AVAILABLE = '55P03';

/** Says what must be kept out of the log of one connection's statements. */
export class PostgresLogRules {
  /** The open transaction has set its own `lock_timeout`, and leaves its work for later when that runs out. */
  hasOwnLockTimeout = false;

  constructor(private readonly catalog: { readonly hasRowSecurity: boolean }) {}

  /**
   * A log line belongs to the request that caused it. Under row-level security, the engine's keys and
   * values may be another tenant's, even while it has the caller's own role. And whoever learns a
   * limited role's receipt can take that role's entries.
   */
  areConfidential(values: readonly unknown[]): boolean {
    return this.catalog.hasRowSecurity || values.includes(RECEIPT);
  }

  /** The statement has asked a question, or tried for a lock, and this error is just the answer. */
  isAnswer(sql: string, error: unknown): boolean {
    // A COMMIT waits for a lock only in the application's deferred triggers, and nothing retries those.
    if (isLockTimeout(error)) return this.hasOwnLockTimeout && !/^(; )?COMMIT\b/m.test(sql);
    const code = errorCode(error);
    return code === HIDDEN_ROWS || (code === LOCK_NOT_AVAILABLE && sql.includes('NOWAIT'));
  }
}
