import { Atom } from '../signals/atom';
import { isSame, type Class } from '../values';
import { tracked } from './tracked-array';

/** Tracks the static fields of `original`, for it and for the subclass that replaces it. */
export function trackStaticFields(original: Class, replacement: Class): void {
  for (const [name, found] of Object.entries(Object.getOwnPropertyDescriptors(original))) {
    if (found.enumerable && found.writable && found.configurable) {
      defineStatic([original, replacement], name, found.value);
    }
  }
}

function defineStatic(owners: readonly Class[], name: string, initial: unknown): void {
  const atom = new Atom();
  let current = tracked(initial);
  Object.defineProperty(owners[0], name, {
    enumerable: true,
    configurable: true,
    get() {
      atom.observe();
      return current;
    },
    set(this: Class, value: unknown) {
      if (!isSame(current, value) || !owners.includes(this)) atom.notify();
      // As with a data property, assigning through a subclass gives it a field of its own.
      if (owners.includes(this)) current = tracked(value);
      else defineStatic([this], name, value);
    },
  });
}
