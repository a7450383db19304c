import { AsyncLocalStorage } from 'node:async_hooks';
import type { Turns } from './turns';

/** A stretch of the user's code that runs within one of a session's operations. */
export interface Scope<Owner> {
  readonly owner: Owner;
  /** What that code asks of the session is ordered here, as the session's own turn is taken. */
  readonly turns: Turns;
}

interface Frame<Owner> extends Scope<Owner> {
  readonly outer: Frame<Owner> | undefined;
  open: boolean;
}

/** Tells which operations the running code is inside. */
export class Scopes<Owner> {
  private readonly storage = new AsyncLocalStorage<Frame<Owner>>();
  private openCount = 0;

  async run<T>({ owner, turns }: Scope<Owner>, work: () => Promise<T>): Promise<T> {
    const frame = { owner, turns, outer: this.innermost(), open: true };
    this.openCount++;
    try {
      return await this.storage.run(frame, work);
    } finally {
      frame.open = false;
      // Before Node 24, tracking slows every promise in the process, so it is on only when needed.
      if (--this.openCount === 0) this.storage.disable();
    }
  }

  /** Code that an operation started and didn't await may outlive it, and is then outside it. */
  innermost(owner?: Owner): Frame<Owner> | undefined {
    let frame = this.openCount > 0 ? this.storage.getStore() : undefined;
    while (frame && !(frame.open && (!owner || frame.owner === owner))) frame = frame.outer;
    return frame;
  }
}
