import type { Key } from '../dialects/store';
import { IntegerKeys } from './integer-keys';
import { AFRESH, type Task, combine } from './task';

const MANY_ROWS = 2000;

/** The rows in which one field is due, each with its task. */
export class DueRows {
  private tasks = new Map<Key, Task>();
  /**
   * Once there are many rows, this takes the further ones that are to be computed afresh, if it can. A map
   * of a million keys takes 50 MB, and V8 lets the heap grow to four times what is in use.
   */
  private overflow: IntegerKeys | undefined;

  get size(): number {
    return this.tasks.size + (this.overflow?.size ?? 0);
  }

  /** Combines the task with any that the row already has. */
  add(key: Key, task: Task): void {
    const known = this.tasks.get(key);
    if (known === undefined && this.tasks.size >= MANY_ROWS && IntegerKeys.accepts(key)) {
      if (task === AFRESH) return (this.overflow ??= new IntegerKeys()).add(key);
      if (this.overflow?.has(key)) return;
    }
    this.tasks.set(key, combine(known, task));
  }

  /** A row without a delta or terms is computed afresh. */
  taskOf(key: Key): Task {
    return this.tasks.get(key) ?? AFRESH;
  }

  *keys(): Generator<Key> {
    yield* this.tasks.keys();
    if (this.overflow) yield* this.overflow;
  }

  clone(): DueRows {
    const copy = new DueRows();
    copy.tasks = new Map(this.tasks);
    copy.overflow = this.overflow?.clone();
    return copy;
  }
}
