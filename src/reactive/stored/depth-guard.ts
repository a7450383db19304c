import type { Path } from '../members';
import { isLazy } from '../objects/property-accessors';
import type { TrackedProperty } from '../objects/shape';
import { stateOf, type State } from '../objects/state';
import { isObject } from '../values';

type StoredGetter = readonly [state: State, field: TrackedProperty];

const DEPTH_LIMIT = 100;

/**
 * Keeps stored getters that read each other from overflowing the stack. Suppose `Account.depth`
 * reads `parent.depth`, and 10,000 ancestors are loaded. At `DEPTH_LIMIT`, the guard calls `read`
 * on the remaining ancestors, root first, so that each finds its input already cached.
 */
export function depthGuard(
  read: (...getter: StoredGetter) => unknown,
): <T>(getter: StoredGetter, run: () => T) => T {
  let depth = 0;
  return (getter, run) => {
    try {
      if (++depth === DEPTH_LIMIT) for (const input of inputsFirst(getter)) read(...input);
      return run();
    } finally {
      depth--;
    }
  };
}

/** Lists the stored getters that `start` reads, directly or not, each after its own inputs. */
function inputsFirst(start: StoredGetter): StoredGetter[] {
  const seen = new Map<State, Set<TrackedProperty>>([[start[0], new Set([start[1]])]]);
  const stack = [{ stored: start, inputs: inputsOf(start) }];
  const order: StoredGetter[] = [];
  while (stack.length > 0) {
    const top = stack[stack.length - 1];
    const input = top.inputs.pop();
    if (!input) {
      stack.pop();
      if (top.stored !== start) order.push(top.stored);
    } else if (!seen.get(input[0])?.has(input[1])) {
      seen.set(input[0], (seen.get(input[0]) ?? new Set<TrackedProperty>()).add(input[1]));
      stack.push({ stored: input, inputs: inputsOf(input) });
    }
  }
  return order;
}

function inputsOf([{ object }, { member }]: StoredGetter): StoredGetter[] {
  return (member?.dependsOn ?? []).flatMap((path) => gettersAlong(object, path));
}

function gettersAlong(value: unknown, [name, ...rest]: Path): StoredGetter[] {
  if (Array.isArray(value)) return value.flatMap((item) => gettersAlong(item, [name, ...rest]));
  if (!isObject(value)) return [];
  const state = stateOf(value);
  if (!state) return [];
  const property = state.shape.property(name);
  if (rest.length > 0) return isLazy(property) ? [] : gettersAlong(value[name], rest);
  return property.member?.kind === 'stored' ? [[state, property]] : [];
}
