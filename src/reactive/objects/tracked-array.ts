import { Atom, tracking } from '../signals/atom';
import { timeline } from './timeline';
import { isApplicationWriting, writing } from './write-mode';

const TRACKER = Symbol('tracker');

/** The handler of the proxy that stands for an array in a tracked field. */
export class ArrayTracker implements ProxyHandler<unknown[]> {
  changedAt = 0;
  private atom: Atom | undefined = undefined;

  get(array: unknown[], key: string | symbol): unknown {
    if (tracking.current !== undefined) this.observe();
    return key === TRACKER ? this : (array as unknown as Record<typeof key, unknown>)[key];
  }

  has(array: unknown[], key: string | symbol): boolean {
    if (tracking.current !== undefined) this.observe();
    return key in array;
  }

  ownKeys(array: unknown[]): (string | symbol)[] {
    if (tracking.current !== undefined) this.observe();
    return Reflect.ownKeys(array);
  }

  set(array: unknown[], key: string | symbol, value: unknown): boolean {
    if (key in array && Object.is(Reflect.get(array, key), value)) return true;
    this.record(array, key);
    return Reflect.set(array, key, value);
  }

  deleteProperty(array: unknown[], key: string | symbol): boolean {
    this.record(array, key);
    return Reflect.deleteProperty(array, key);
  }

  private observe(): void {
    (this.atom ??= new Atom()).observe();
  }

  private record(array: unknown[], key: string | symbol): void {
    if (writing.undoLog) {
      const { changedAt } = this;
      const { length } = array;
      const before =
        key === 'length' ? array.slice() : { [key]: Reflect.get(array, key) as unknown };
      writing.undoLog.push(() => {
        Object.assign(array, before).length = length;
        this.changedAt = changedAt;
        this.atom?.notify();
      });
    }
    if (isApplicationWriting()) this.changedAt = timeline.next();
    this.atom?.notify();
  }
}

const proxies = new WeakMap<unknown[], unknown[]>();

export function trackerOf(value: unknown): ArrayTracker | undefined {
  return Array.isArray(value) ? (value as { [TRACKER]?: ArrayTracker })[TRACKER] : undefined;
}

/** Newer versions of Node print a tracked array as `Proxy([…])`. */
export function printable(value: unknown): unknown {
  return trackerOf(value) ? (value as unknown[]).slice() : value;
}

/** Wraps an array in a proxy that tracks changes to it. Any other value is returned as it is. */
export function tracked(value: unknown): unknown {
  if (!Array.isArray(value) || trackerOf(value)) return value;
  // Nothing else refers to an array that TypeORM has just made, so its proxy needn't be remembered.
  if (writing.mode === 'loading') return new Proxy(value, new ArrayTracker());
  let proxy = proxies.get(value);
  if (proxy === undefined) proxies.set(value, (proxy = new Proxy(value, new ArrayTracker())));
  return proxy;
}
