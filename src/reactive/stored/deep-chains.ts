import type { Path } from '../members';
import { isLazy } from '../objects/field-accessors';
import type { Field } from '../objects/shape';
import { stateOf, type State } from '../objects/state';
import { isObject } from '../values';

type Stored = readonly [state: State, field: Field];

const DEPTH_LIMIT = 100;

/**
 * Keeps a recursion from one stored getter to the next within the stack, however long the loaded
 * chain is. At a certain depth, it first has `read` cache all that lies beyond, from the far end.
 */
export function depthGuard(
  read: (...stored: Stored) => unknown,
): <T>(stored: Stored, run: () => T) => T {
  let depth = 0;
  return (stored, run) => {
    try {
      if (++depth === DEPTH_LIMIT) for (const input of inputsFirst(stored)) read(...input);
      return run();
    } finally {
      depth--;
    }
  };
}

/** All the stored getters that this one leads to, each after its own inputs. */
function inputsFirst(start: Stored): Stored[] {
  const seen = new Map<State, Set<Field>>([[start[0], new Set([start[1]])]]);
  const stack = [{ stored: start, inputs: inputsOf(start) }];
  const order: Stored[] = [];
  while (stack.length > 0) {
    const top = stack[stack.length - 1];
    const input = top.inputs.pop();
    if (!input) {
      stack.pop();
      if (top.stored !== start) order.push(top.stored);
    } else if (!seen.get(input[0])?.has(input[1])) {
      seen.set(input[0], (seen.get(input[0]) ?? new Set<Field>()).add(input[1]));
      stack.push({ stored: input, inputs: inputsOf(input) });
    }
  }
  return order;
}

function inputsOf([{ object }, { member }]: Stored): Stored[] {
  return (member?.dependsOn ?? []).flatMap((path) => gettersAlong(object, path));
}

function gettersAlong(value: unknown, [name, ...rest]: Path): Stored[] {
  if (Array.isArray(value)) return value.flatMap((item) => gettersAlong(item, [name, ...rest]));
  if (!isObject(value)) return [];
  const state = stateOf(value);
  if (!state) return [];
  const field = state.shape.field(name);
  if (rest.length > 0) return isLazy(field) ? [] : gettersAlong(value[name], rest);
  return field.member?.kind === 'stored' ? [[state, field]] : [];
}
