import { TransactionError } from '../../errors';

/** Shows those who wait for a mutex whether its holder is getting anywhere. */
export class Activity {
  running = 0;
  finished = 0;
}

/** Runs a read on the holder's connection, between two of the holder's own operations. */
export type Lender = <T>(read: () => Promise<T>) => Promise<T>;

interface Waiter {
  readonly activity: Activity;
  readonly mayBorrow: boolean;
  readonly resolve: (lender: Lender | undefined) => void;
  readonly reject: (error: Error) => void;
}

const CHECKS_PER_TIMEOUT = 4;

/** First come, first served. A wait may be long, but it fails once the holder has been idle for `lockTimeout`. */
export class FifoMutex {
  private holder: Activity | undefined;
  private lender: Lender | undefined;
  /** A set keeps the order of arrival, and drops any member in constant time. */
  private waiters: Set<Waiter> | undefined;
  private queue: Iterator<Waiter, undefined> | undefined;
  private watchdog: NodeJS.Timeout | undefined;

  constructor(private readonly lockTimeout: number) {}

  get isHeld(): boolean {
    return this.holder !== undefined;
  }

  /**
   * Returns a promise only if there is something to wait for.
   *
   * @param mayBorrow The caller only reads. If it gets a `Lender`, it hasn't acquired the mutex.
   */
  acquire(activity: Activity, mayBorrow = false): Promise<Lender | undefined> | undefined {
    if (!this.holder) {
      this.holder = activity;
      return undefined;
    }
    if (mayBorrow && this.lender) return Promise.resolve(this.lender);
    const waiters = (this.waiters ??= new Set());
    this.queue ??= waiters.values();
    this.watchdog ??= this.watchHolder();
    return new Promise((resolve, reject) => waiters.add({ activity, mayBorrow, resolve, reject }));
  }

  release(): void {
    const next = this.queue?.next().value;
    this.holder = next?.activity;
    this.lender = undefined;
    if (next) this.wake(next, undefined);
  }

  /** Until the holder releases the mutex, readers don't wait for it. */
  lendToReaders(lender: Lender): void {
    this.lender = lender;
    for (const waiter of this.waiters ?? []) if (waiter.mayBorrow) this.wake(waiter, lender);
  }

  private wake(waiter: Waiter, lender: Lender | undefined): void {
    this.waiters!.delete(waiter);
    if (this.waiters!.size === 0) this.clearWaiters();
    waiter.resolve(lender);
  }

  private watchHolder(): NodeJS.Timeout {
    let seen = this.holder;
    let finished = seen?.finished;
    let idleChecks = 0;
    return setInterval(() => {
      const { holder } = this;
      const isIdle = holder === seen && holder?.running === 0 && holder.finished === finished;
      [seen, finished, idleChecks] = [holder, holder?.finished, isIdle ? idleChecks + 1 : 0];
      if (idleChecks >= CHECKS_PER_TIMEOUT) this.failWaiters();
    }, this.lockTimeout / CHECKS_PER_TIMEOUT);
  }

  private failWaiters(): void {
    for (const { reject } of this.waiters!) {
      reject(
        new TransactionError(
          `This query needs a connection that is held by a transaction which has been idle for ` +
            `${this.lockTimeout} ms, and may be waiting for this very query. Inside a query runner's ` +
            `transaction, use queryRunner.manager and not a global repository; commit or roll back ` +
            `every transaction; or raise 'lockTimeout' in withComputed().`,
        ),
      );
    }
    this.clearWaiters();
  }

  private clearWaiters(): void {
    clearInterval(this.watchdog);
    this.waiters = this.queue = this.watchdog = undefined;
  }
}
