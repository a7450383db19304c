import type { QueryRunner } from 'typeorm';
import type { Runtime } from '../runtime';
import { Activity, FifoMutex, type Lender } from './fifo-mutex';

/**
 * Runs one session's operations one at a time, so that two parallel saves on one query runner don't
 * share a transaction. On SQLite it also queues with the other sessions for the one connection.
 */
export class SessionLock {
  private readonly activity = new Activity();
  private readonly mutex: FifoMutex;
  private connectionHolds = 0;

  constructor(
    private readonly runtime: Runtime,
    private readonly runner: QueryRunner,
  ) {
    this.mutex = new FifoMutex(runtime.attachment.lockTimeout);
  }

  get isBusy(): boolean {
    return this.mutex.isHeld;
  }

  /** Whether the running code was called from within one of this session's operations. */
  get isInCallback(): boolean {
    return this.runtime.scopes.innermost(this.runner) !== undefined;
  }

  /** Runs the library's own work, once the session's earlier operations are done. */
  exclusively<T>(work: () => Promise<T>): Promise<T> {
    return this.exclusivelyForCallback(() => this.showingProgress(work));
  }

  /**
   * The same for work that awaits the application's code. Its time doesn't count as activity, because
   * that code may be waiting for a query that is queued behind this very session.
   */
  async exclusivelyForCallback<T>(work: () => Promise<T>): Promise<T> {
    const mutex = this.runtime.scopes.innermost(this.runner)?.mutex ?? this.mutex;
    const waiting = mutex.acquire(this.activity);
    if (waiting) await waiting;
    try {
      return await work();
    } finally {
      mutex.release();
    }
  }

  /** Lets the application's code query from within an operation that holds the lock already. */
  async reentrantly<T>(callback: () => Promise<T>): Promise<T> {
    const { runtime, runner } = this;
    const mutex = new FifoMutex(runtime.attachment.lockTimeout);
    try {
      return await runtime.scopes.run({ runner, mutex }, callback);
    } finally {
      // The callback may have started queries that it didn't await.
      if (mutex.isHeld) await mutex.acquire(this.activity);
    }
  }

  /** While `work` runs, those who wait for this session don't time out. */
  async showingProgress<T>(work: () => Promise<T>): Promise<T> {
    this.activity.running++;
    try {
      return await work();
    } finally {
      this.activity.running--;
      this.activity.finished++;
    }
  }

  async holdConnection(): Promise<void> {
    if (this.connectionHolds === 0) await this.runtime.connectionMutex?.acquire(this.activity);
    this.connectionHolds++;
  }

  releaseConnection(): void {
    if (--this.connectionHolds === 0) this.runtime.connectionMutex?.release();
  }

  async withConnection<T>(work: () => Promise<T>): Promise<T> {
    await this.holdConnection();
    try {
      return await work();
    } finally {
      this.releaseConnection();
    }
  }

  /** Like `withConnection`, but calls `borrowing` if the holder has called `lendConnection`. */
  async withConnectionToRead<T>(
    read: () => Promise<T>,
    borrowing: (lender: Lender) => Promise<T>,
  ): Promise<T> {
    const mutex = this.connectionHolds === 0 ? this.runtime.connectionMutex : undefined;
    const lender = await mutex?.acquire(this.activity, true);
    if (lender) return borrowing(lender);
    this.connectionHolds++;
    try {
      return await read();
    } finally {
      this.releaseConnection();
    }
  }

  /** Until this session releases the connection, other sessions' reads don't wait for it. */
  lendConnection(): void {
    this.runtime.connectionMutex?.lendToReaders((read) =>
      this.exclusivelyForCallback(() => this.withConnection(read)),
    );
  }
}
