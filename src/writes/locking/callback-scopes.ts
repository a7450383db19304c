import { AsyncLocalStorage } from 'node:async_hooks';
import type { QueryRunner } from 'typeorm';
import type { FifoMutex } from './fifo-mutex';

/** Application code that runs inside an operation, such as the callback of `transaction()` or a save's listener. */
export interface CallbackScope {
  /** The query runner that the operation runs on. */
  readonly runner: QueryRunner;
  /** The operation holds the session's mutex, so the queries of that code queue here instead. */
  readonly mutex: FifoMutex;
}

interface Frame extends CallbackScope {
  readonly outer: Frame | undefined;
  isOpen: boolean;
}

/** Tells which operations the running code is inside. */
export class CallbackScopes {
  private readonly storage = new AsyncLocalStorage<Frame>();
  private openCount = 0;

  async run<T>({ runner, mutex }: CallbackScope, callback: () => Promise<T>): Promise<T> {
    const frame = { runner, mutex, outer: this.innermost(), isOpen: true };
    this.openCount++;
    try {
      return await this.storage.run(frame, callback);
    } finally {
      frame.isOpen = false;
      // Before Node 24, tracking slows every promise in the process, so it is on only when needed.
      if (--this.openCount === 0) this.storage.disable();
    }
  }

  /** A callback may start work and not await it. Once the callback has ended, that work is outside it. */
  innermost(runner?: QueryRunner): Frame | undefined {
    let frame = this.openCount > 0 ? this.storage.getStore() : undefined;
    while (frame && !(frame.isOpen && (!runner || frame.runner === runner))) frame = frame.outer;
    return frame;
  }
}
