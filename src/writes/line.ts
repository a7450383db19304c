import type { Runtime } from './runtime';
import type { Session } from './session';
import { Activity, Turns } from './turns';

/** Puts the operations of one session in order, among themselves and among other sessions'. */
export class Line {
  private readonly activity = new Activity();
  private readonly turns: Turns;
  private connectionHolds = 0;

  constructor(
    private readonly runtime: Runtime,
    private readonly session: Session,
  ) {
    this.turns = new Turns(runtime.attachment.lockTimeout);
  }

  /** Runs the library's own work once all that was asked for earlier is done. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    return this.exclusively(work, 1);
  }

  /** The same for work that waits on the user's code, and so may be what others wait for in vain. */
  inLongTurn<T>(work: () => Promise<T>): Promise<T> {
    return this.exclusively(work, 0);
  }

  /** Counts the work as a sign of life, for those who wait. */
  async actively<T>(work: () => Promise<T>): Promise<T> {
    this.activity.running++;
    try {
      return await work();
    } finally {
      this.activity.running--;
      this.activity.finished++;
    }
  }

  /** Lets the user's code query from within the turn that is held now. */
  async admitting<T>(userCode: () => Promise<T>): Promise<T> {
    const turns = new Turns(this.runtime.attachment.lockTimeout);
    try {
      return await this.runtime.scopes.run({ owner: this.session, turns }, userCode);
    } finally {
      // It may have started queries that it didn't await.
      if (turns.busy) await turns.take(this.activity);
    }
  }

  async holdConnection(): Promise<void> {
    if (this.connectionHolds === 0) await this.runtime.connectionTurns?.take(this.activity);
    this.connectionHolds++;
  }

  releaseConnection(): void {
    if (--this.connectionHolds === 0) this.runtime.connectionTurns?.pass();
  }

  async withConnection<T>(work: () => Promise<T>): Promise<T> {
    await this.holdConnection();
    try {
      return await work();
    } finally {
      this.releaseConnection();
    }
  }

  private async exclusively<T>(work: () => Promise<T>, running: 0 | 1): Promise<T> {
    const { activity } = this;
    const turns = this.runtime.scopes.innermost(this.session)?.turns ?? this.turns;
    const wait = turns.take(activity);
    if (wait) await wait;
    activity.running += running;
    try {
      return await work();
    } finally {
      activity.running -= running;
      activity.finished++;
      turns.pass();
    }
  }
}
