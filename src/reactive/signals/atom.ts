import { signal } from '@preact/signals-core';
import type { Cluster } from './cluster';

/** A getter or method that is running, and whose reads are being recorded. */
export interface Computation {
  readonly label: string;
  /** A number that identifies this run of the getter or method. */
  readonly run: number;
  readonly caller: Computation | undefined;
  readonly cluster: Cluster;
  /** Whether it has a `ttl`, or has read something that has. */
  timed: boolean;
  /** Set while a stored getter runs. It throws if the getter reads outside its `dependsOn`. */
  guard: ((object: object, property: string) => void) | undefined;
}

export const tracking: {
  current: Computation | undefined;
  /** Counts changes to all inputs. While it stands still, no cached value has to check its own. */
  changes: number;
} = { current: undefined, changes: 0 };

/** Something that computations can depend on. The value itself is kept elsewhere. */
export class Atom {
  private readonly signal = signal(0);
  private lastRun = 0;
  private readers = 0;
  private cluster: Cluster | undefined = undefined;

  observe(): void {
    const { current } = tracking;
    if (current === undefined || current.run === this.lastRun) return;
    this.lastRun = current.run;
    this.readers++;
    (this.cluster ??= current.cluster).merge(current.cluster);
    void this.signal.value;
  }

  notify(): void {
    // A getter that writes what only it has read, as in `this.runs++`, must not invalidate itself.
    const isBookkeeping = this.readers <= 1 && tracking.current?.run === this.lastRun;
    this.readers = 0;
    if (isBookkeeping) return;
    this.lastRun = 0;
    this.signal.value = ++tracking.changes;
    this.cluster?.noteChange(tracking.changes);
  }
}
