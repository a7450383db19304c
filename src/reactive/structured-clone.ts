import { Decimal } from './decimal';
import { trackerOf } from './objects/tracked-array';
import { definePlain, isObject } from './values';

type Clone = typeof structuredClone;

let isExtended = false;

/**
 * Lets `structuredClone` copy entities. It refuses a tracked array, which is a proxy, and a
 * `Decimal`, which holds a function, and it has no hook for either. So we wrap the global function.
 * Only a call that fails because of one of those two takes another path.
 */
export function extendStructuredClone(): void {
  const stock = globalThis.structuredClone as Clone | undefined;
  if (isExtended || !stock) return;
  isExtended = true;
  // Reflect.set doesn't throw where the application has frozen the globals.
  Reflect.set(globalThis, 'structuredClone', function structuredClone(...args: Parameters<Clone>) {
    try {
      return stock(...args);
    } catch (error) {
      const [value, options] = args;
      if ((error as Error | undefined)?.name !== 'DataCloneError' || options?.transfer) throw error;
      const { copy, hasOurs } = cloneByHand(value, stock);
      if (!hasOurs) throw error;
      return copy;
    }
  });
}

/** Copies containers as `structuredClone` does, and leaves every other kind of value to it. */
function cloneByHand(root: unknown, stock: Clone): { copy: unknown; hasOurs: boolean } {
  const copies = new Map<object, unknown>();
  // A queue, because a chain of related entities can be deeper than the stack.
  const unfilled: [source: object, copy: object][] = [];
  let hasOurs = false;

  const copyOf = (value: unknown): unknown => {
    if (!isObject(value)) return stock(value);
    if (copies.has(value)) return copies.get(value);
    const isOurDecimal = value.constructor === Decimal;
    hasOurs ||= isOurDecimal || trackerOf(value) !== undefined;
    const empty = emptyContainerLike(value);
    if (empty) unfilled.push([value, empty]);
    copies.set(value, empty ?? (isOurDecimal ? new Decimal(value) : stock(value)));
    return copies.get(value);
  };

  const copy = copyOf(root);
  for (const [source, target] of unfilled) {
    if (target instanceof Map) {
      for (const [key, item] of source as typeof target) target.set(copyOf(key), copyOf(item));
    } else if (target instanceof Set) {
      for (const item of source as typeof target) target.add(copyOf(item));
    } else {
      for (const [key, item] of Object.entries(source)) definePlain(target, key, copyOf(item));
    }
  }
  return { copy, hasOurs };
}

function emptyContainerLike(value: object): object | undefined {
  if (Array.isArray(value)) return new Array<unknown>(value.length);
  const tag = Object.prototype.toString.call(value);
  if (tag === '[object Map]') return new Map();
  if (tag === '[object Set]') return new Set();
  return tag === '[object Object]' ? {} : undefined;
}
