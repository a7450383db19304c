import { tracking } from '../signals/atom';
import { attempt, isSame, lineageOf, type Class } from '../values';
import { assignWithOthers, checkLater } from './assignment';
import { touch } from './edits';
import type { TrackedProperty } from './shape';
import { observeByName, stateOf, type State } from './state';
import { isApplicationWriting, writing } from './write-mode';

interface Accessor {
  get: (this: object) => unknown;
  set: (this: object, value: unknown) => void;
}

const trackedSetters = new WeakSet<object>();

/**
 * Tracks and validates a class's own `get`/`set` pairs. We wrap them because they may keep their
 * values in `#private` fields, which we can't see.
 */
export function trackAccessors(target: Class, except: ReadonlySet<string>): void {
  const descriptors: PropertyDescriptorMap = {};
  for (const { prototype } of lineageOf(target)) {
    Object.assign(descriptors, Object.getOwnPropertyDescriptors(prototype));
  }
  for (const [name, descriptor] of Object.entries(descriptors)) {
    const { get, set } = descriptor as Partial<Accessor>;
    if (!get || !set || except.has(name) || trackedSetters.has(set)) continue;
    const accessor = trackedAccessor(name, { get, set });
    markTracked(accessor);
    Object.defineProperty(target.prototype, name, { ...descriptor, ...accessor });
  }
}

/** Marks an accessor as doing its own tracking, so that subclasses don't wrap it again. */
export function markTracked({ set }: Accessor): void {
  trackedSetters.add(set);
}

function trackedAccessor(name: string, accessor: Accessor): Accessor {
  return {
    get() {
      if (tracking.current !== undefined) observeByName(this, name);
      return accessor.get.call(this);
    },
    set(value) {
      const state = stateOf(this);
      if (!state) return accessor.set.call(this, value);
      const property = state.shape.property(name);
      if (isApplicationWriting())
        return assignWithOthers(() => write(state, property, accessor, value));
      accessor.set.call(this, value);
      state.atoms[property.slot]?.notify();
    },
  };
}

/** Validates what the getter returns after the write, so a setter may clamp or normalise first. */
function write(
  state: State,
  property: TrackedProperty,
  { get, set }: Accessor,
  value: unknown,
): void {
  const { object } = state;
  // A hand-written accessor may throw until it has its first value.
  const peek = (): unknown => attempt(() => get.call(object));
  const previous = peek();
  writing.undoLog?.push(() => {
    if (!isSame(peek(), previous)) attempt(() => set.call(object, previous));
  });
  set.call(object, value);
  checkLater(object, property);
  if (!isSame(peek(), previous)) touch(state, property);
}
