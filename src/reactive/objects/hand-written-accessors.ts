import { tracking } from '../signals/atom';
import { isSame, lineageOf, type Class } from '../values';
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

/** Tracks and checks the `get`/`set` pairs of a class, which may keep their values in `#private`. */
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

/** Keeps subclasses from wrapping an accessor that does its own tracking. */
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
      const property = state.shape.field(name);
      if (isApplicationWriting())
        return assignWithOthers(() => write(state, property, accessor, value));
      accessor.set.call(this, value);
      state.atoms[property.slot]?.notify();
    },
  };
}

/** The rules see what the getter then returns, so a setter may clamp or normalise first. */
function write(
  state: State,
  property: TrackedProperty,
  { get, set }: Accessor,
  value: unknown,
): void {
  const { object } = state;
  const peek = (): unknown => attempt(() => get.call(object));
  const previous = peek();
  writing.undoLog?.push(() => {
    if (!isSame(peek(), previous)) attempt(() => set.call(object, previous));
  });
  set.call(object, value);
  checkLater(object, property);
  if (!isSame(peek(), previous)) touch(state, property);
}

/** An accessor needn't cope with the time before its first value. */
function attempt(run: () => unknown): unknown {
  try {
    return run();
  } catch {
    return undefined;
  }
}
