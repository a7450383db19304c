import { computed, signal, type ReadonlySignal } from '@preact/signals-core';
import { CycleError } from '../../errors';
import { isPromise, isSame } from '../values';
import { tracking, type Computation } from './atom';
import { observeExpiry, tick } from './expiry';

export interface Counters {
  hits: number;
  misses: number;
}

let runs = 0;
/** Errors aren't cached: the cells that met one are dropped when the outermost read ends. */
const failedValues: CachedValue[] = [];
/** Whether the outermost read should start again, now that some caches are dropped. */
let needsSecondTry = false;
/** A stack overflow leaves the signal graph half updated, so it ends an era: every cell starts anew. */
let generation = 0;

/** One lazily computed, cached value. What it reads holds no reference back to it. */
export class CachedValue<T = unknown> implements Computation {
  run = 0;
  caller: Computation | undefined = undefined;
  timed = false;
  guard: Computation['guard'] = undefined;

  private outcome: unknown = undefined;
  private failed = false;
  private unread = false;
  private pinned: { value: T } | undefined = undefined;
  /** What dependents compare, so that equality is ours to define. */
  private revision = 0;
  private generation = generation;
  /** `tracking.changes` when the value was last known to be good, whatever the time. */
  private goodAt = -1;
  private readonly drops = signal(0);
  private node = this.createNode();

  constructor(
    readonly label: string,
    private readonly compute: () => T,
    private readonly counters: Counters = { hits: 0, misses: 0 },
    private readonly ttl?: number,
  ) {}

  get isPinned(): boolean {
    return this.pinned !== undefined;
  }

  read(): T {
    const { current: reader, changes } = tracking;
    if (reader === undefined && this.goodAt === changes) {
      this.counters.hits++;
      return this.outcome as T;
    }
    this.update();
    if (reader === undefined) {
      if (failedValues.length > 0) this.recover();
    } else if (this.timed) reader.timed = true;

    if (this.unread) this.unread = false;
    else this.counters.hits++;
    if (this.failed) throw this.outcome;
    if (!this.timed) this.goodAt = changes;
    return this.outcome as T;
  }

  pin(value: T): void {
    this.pinned = { value };
    this.expire();
  }

  drop(): void {
    this.pinned = undefined;
    this.expire();
  }

  /** Has the next read compute the value again, unless it is pinned. */
  expire(): void {
    this.drops.value = ++tracking.changes;
  }

  private createNode(): ReadonlySignal<number> {
    return computed(() => this.evaluate());
  }

  private update(isSecondTry = false): void {
    if (this.timed) tick();
    if (this.generation !== generation) {
      this.node = this.createNode();
      this.generation = generation;
    }
    try {
      void this.node.value;
    } catch (error) {
      if ((error as Error).message === 'Cycle detected') throw this.cycleError();
      generation++;
      // Checking a long chain of cached inputs overflowed. Computing it anew may not.
      if (tracking.current !== undefined || isSecondTry) {
        needsSecondTry = true;
        throw error;
      }
      this.update(true);
    }
  }

  private evaluate(): number {
    void this.drops.value;
    const { outcome, failed, timed } = this;
    this.caller = tracking.current;
    this.run = ++runs;
    tracking.current = this;
    try {
      this.outcome = this.pinned ? this.pinned.value : this.produce();
      this.failed = false;
    } catch (error) {
      this.outcome = error;
      this.failed = true;
      failedValues.push(this);
    } finally {
      tracking.current = this.caller;
      this.caller = undefined;
    }
    if (failed !== this.failed || timed !== this.timed || !isSame(outcome, this.outcome)) {
      this.revision++;
    }
    return this.revision;
  }

  private produce(): T {
    this.counters.misses++;
    this.unread = true;
    let startCountdown: (() => void) | undefined;
    if (this.ttl !== undefined) {
      this.timed = true;
      startCountdown = observeExpiry(this.ttl);
    }
    const value = this.compute();
    if (isPromise(value)) this.await(value, startCountdown);
    else startCountdown?.();
    return value;
  }

  private await(promise: Promise<unknown>, onArrival: (() => void) | undefined): void {
    promise.then(onArrival, () => {
      if (this.outcome === promise) this.expire();
    });
  }

  private recover(): void {
    forgetFailures();
    if (!needsSecondTry) return;
    this.update(true);
    needsSecondTry = false;
    forgetFailures();
  }

  private cycleError(): CycleError {
    if (tracking.current instanceof CachedValue) failedValues.push(tracking.current);
    const chain = [this.label];
    let link = tracking.current;
    for (; link !== undefined && link !== this; link = link.caller) chain.unshift(link.label);
    chain.unshift(this.label);
    // Cells that are only checking their inputs are missing from the chain. Once dropped, they run.
    needsSecondTry = true;
    return new CycleError(
      `${this.label} depends on itself: ${chain.join(' → ')}. Remove one of these reads, or the link between the objects that closes the loop.`,
      chain,
    );
  }
}

function forgetFailures(): void {
  for (const cached of failedValues.splice(0)) cached.expire();
}
