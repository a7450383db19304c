import { TransactionError } from '../errors';

/** Shows whether the holder of a turn is getting anywhere. */
export class Activity {
  running = 0;
  finished = 0;
}

interface Waiter {
  readonly activity: Activity;
  readonly resolve: () => void;
  readonly reject: (error: Error) => void;
  next?: Waiter;
}

const CHECKS = 4;

/** A first-come, first-served lock. A wait may be long, but fails once the holder has gone idle. */
export class Turns {
  private holder: Activity | undefined;
  private first: Waiter | undefined;
  private last: Waiter | undefined;
  private watchdog: NodeJS.Timeout | undefined;

  constructor(private readonly lockTimeout: number) {}

  get busy(): boolean {
    return this.holder !== undefined;
  }

  /** Returns a promise only if there is something to wait for. */
  take(activity: Activity): Promise<void> | undefined {
    if (!this.holder) {
      this.holder = activity;
      return undefined;
    }
    this.watchdog ??= this.watch();
    return new Promise((resolve, reject) => {
      const waiter = { activity, resolve, reject };
      if (this.last) this.last.next = waiter;
      else this.first = waiter;
      this.last = waiter;
    });
  }

  pass(): void {
    const next = this.first;
    this.holder = next?.activity;
    this.first = next?.next;
    if (!this.first) this.clear();
    next?.resolve();
  }

  private watch(): NodeJS.Timeout {
    let seen = this.holder;
    let finished = seen?.finished;
    let idleChecks = 0;
    return setInterval(() => {
      const { holder } = this;
      const idle = holder === seen && holder?.running === 0 && holder.finished === finished;
      [seen, finished, idleChecks] = [holder, holder?.finished, idle ? idleChecks + 1 : 0];
      if (idleChecks >= CHECKS) this.giveUp();
    }, this.lockTimeout / CHECKS);
  }

  private giveUp(): void {
    for (let waiter = this.first; waiter; waiter = waiter.next) {
      waiter.reject(
        new TransactionError(
          `This query needs a connection that is held by a transaction which has been idle for ` +
            `${this.lockTimeout} ms, and may be waiting for this very query. Inside a query runner's ` +
            `transaction, use queryRunner.manager and not a global repository; commit or roll back ` +
            `every transaction; or raise 'lockTimeout' in withComputed().`,
        ),
      );
    }
    this.clear();
  }

  private clear(): void {
    clearInterval(this.watchdog);
    this.first = this.last = this.watchdog = undefined;
  }
}
