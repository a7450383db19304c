import { computed, signal, type ReadonlySignal } from '@preact/signals-core';
import { CycleError } from '../../errors';
import { isPromise, isSame } from '../values';
import { tracking, type Computation } from './atom';
import { Cluster } from './cluster';
import { observeExpiry, tick } from './expiry';

export interface Counters {
  hits: number;
  misses: number;
}

let runs = 0;
/** Errors aren't cached, so the values that threw are expired when the outermost read ends. */
const failedValues: CachedValue[] = [];
/** Set after a cycle or a stack overflow: the outermost read must expire those and try again. */
let needsSecondTry = false;
/**
 * A stack overflow leaves the signal graph half updated. We then increment this, and each cached
 * value replaces its signal node the next time that it is read.
 */
let generation = 0;

/**
 * A value that is computed on demand and cached until an input changes. Its inputs hold no
 * reference to it, so they don't keep it from being garbage collected.
 */
export class CachedValue<T = unknown> implements Computation {
  run = 0;
  caller: Computation | undefined = undefined;
  timed = false;
  guard: Computation['guard'] = undefined;
  readonly cluster = new Cluster();

  private outcome: unknown = undefined;
  private failed = false;
  private unread = false;
  private pinned: { value: T } | undefined = undefined;
  /** Dependents see this number instead of the value, so that `isSame` decides what has changed. */
  private revision = 0;
  private generation = generation;
  /** `tracking.changes` at the last successful read. Not set for a value that can expire. */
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
    if (reader === undefined && (this.goodAt === changes || this.isUndisturbed())) {
      this.counters.hits++;
      return this.outcome as T;
    }
    reader?.cluster.merge(this.cluster);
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

  /** Makes the next read compute the value again, unless it is pinned. */
  expire(): void {
    this.drops.value = ++tracking.changes;
    this.cluster.noteChange(tracking.changes);
  }

  private isUndisturbed(): boolean {
    return !this.cluster.hasChangedSince(this.goodAt);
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
      // The stack overflowed while checking a long chain of cached inputs. Computing the value from
      // scratch may need less stack, so the outermost read tries that once.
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
    // A value that is only checking its inputs isn't running, so it is missing from the chain. On
    // the second try it has been expired and does run, and the error names the whole cycle.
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
