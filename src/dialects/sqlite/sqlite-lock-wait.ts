import type { LoggedStatement, StatementLog } from '../statement-log';

/**
 * One transaction's polling for the write lock. It repeats the same statements each millisecond, so
 * the log shows them once, with a `BEGIN` that is slow or fails if the whole wait is or does.
 */
export class LockWait {
  private readonly logged: LoggedStatement[] = [];
  private refusedAt: number | undefined;

  constructor(
    private readonly log: StatementLog,
    private readonly begin: string,
  ) {}

  /** It is 0 if the lock was free at the first try. */
  get waitedMs(): number {
    return this.refusedAt === undefined ? 0 : performance.now() - this.refusedAt;
  }

  run<T>(sql: string, run: () => T): T {
    if (!this.find(sql)) this.logged.push(this.log.started(sql));
    try {
      return run();
    } catch (error) {
      this.refusedAt ??= performance.now();
      throw error;
    }
  }

  succeeded(): void {
    const statement = this.find(this.begin);
    if (statement) this.log.succeeded(statement);
  }

  failed(error: unknown): void {
    const statement = this.find(this.begin);
    if (statement) this.log.failed(statement, error);
  }

  private find(sql: string): LoggedStatement | undefined {
    return this.logged.find((each) => each.sql === sql);
  }
}
