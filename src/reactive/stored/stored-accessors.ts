import { countersOf } from '../caches/counters';
import type { Member } from '../members';
import { assignComputed, isMerging } from '../objects/assignment';
import { readFromCopy, writeToCopy } from '../objects/descriptor-copies';
import { load } from '../objects/edits';
import type { TrackedProperty } from '../objects/shape';
import { observeProperty, slotsOf, stateIn, type Slots, type State } from '../objects/state';
import { writing } from '../objects/write-mode';
import { tracking } from '../signals/atom';
import { CachedValue } from '../signals/cached-value';
import { acceptCopiedValue, copiedResultOf } from './copied-values';
import { depthGuard } from './depth-guard';
import { noteIgnored } from './ignored-values';
import { isCurrent } from './input-clock';
import { runGetter } from './run-getter';

const withDepthGuard = depthGuard(({ object }, { name }) => Reflect.get(object, name));
let isConcealed = false;

/**
 * Makes stored fields read as undefined during `run`, without running their getters. TypeORM then
 * finds nothing in them to write.
 */
export function concealStored<T>(run: () => T): T {
  const outer = isConcealed;
  isConcealed = true;
  try {
    return run();
  } finally {
    isConcealed = outer;
  }
}

export function isConcealing(): boolean {
  return isConcealed;
}

/**
 * Returns the enumerable accessor that each instance gets for a stored getter or a rollup. The
 * property's slot holds the value from the database.
 */
export function storedAccessorOf(property: TrackedProperty): PropertyDescriptor {
  const member = property.member as Member;
  const ownInputs = ownInputsOf(property, []);
  return (property.descriptor ??= {
    enumerable: true,
    configurable: true,
    get(this: object): unknown {
      const slots = slotsOf(this);
      if (slots === undefined) return readFromCopy(this, property);
      if (tracking.current === undefined) {
        if (isConcealed) return undefined;
        if (member.kind === 'rollup' || isAsLoaded(slots, property, ownInputs)) {
          return slots[property.slot];
        }
      } else if (member.kind === 'rollup') {
        observeProperty(stateIn(slots, this), property);
        return slots[property.slot];
      }
      tracking.current?.guard?.(this, property.name);
      return cachedValueOf(stateIn(slots, this), property, member).read();
    },
    set(this: object, value: unknown): void {
      const slots = slotsOf(this);
      if (slots === undefined) return writeToCopy(this, property, value);
      if (writing.mode === 'loading') return load(this, slots, property, value);
      if (writing.mode !== 'checked') return;
      if (!isMerging()) {
        if (!acceptCopiedValue(this, property)) assignComputed(this, property, value);
      } else if (!member.setter) noteIgnored(this, property.name, value);
    },
  });
}

function cachedValueOf(state: State, property: TrackedProperty, member: Member): CachedValue {
  return (state.caches[member.index] ??= new CachedValue(
    `${state.shape.name}.${property.name}`,
    () => currentValueOf(state, property),
    countersOf(state.shape.target, property.name),
  )) as CachedValue;
}

function currentValueOf(state: State, property: TrackedProperty): unknown {
  const isFromDatabase = isCurrent(state, property);
  // The clock may have passed the database's value, so such a getter runs if it has its inputs.
  if (isFromDatabase && !property.member?.changesAt) return state.slots[property.slot];
  const result = withDepthGuard([state, property], () => runGetter(state, property));
  if (result !== undefined) return result;
  return isFromDatabase ? state.slots[property.slot] : copiedResultOf(state, property);
}

/**
 * A shortcut for a row that was only loaded and read. No input can have changed, so the loaded
 * value is returned without creating a `CachedValue`. A related object or an array could have
 * changed without this row knowing, so either rules the shortcut out.
 */
function isAsLoaded(
  slots: Slots,
  property: TrackedProperty,
  ownInputs: TrackedProperty[] | undefined,
): boolean {
  return (
    slots[0] === 'loaded' &&
    slots[property.slot] !== undefined &&
    ownInputs !== undefined &&
    ownInputs.every(({ slot, onward }) =>
      onward.length > 0 ? !slots[slot] : !Array.isArray(slots[slot]),
    )
  );
}

/**
 * The row's own properties that a getter's paths start with, looking through the stored getters
 * among them. Undefined if `isAsLoaded` can't be used for this getter.
 */
function ownInputsOf(
  property: TrackedProperty,
  callers: readonly TrackedProperty[],
): TrackedProperty[] | undefined {
  const { shape, member } = property;
  // The fields that an undecorated subclass adds are data properties, which have no slot.
  if (callers.includes(property) || shape.reactiveBase !== shape.target) return undefined;
  if (member?.kind !== 'stored') return [property];
  if (member.changesAt) return undefined;
  const inputs = member.dependsOn.map(([name]) =>
    ownInputsOf(shape.property(name), [...callers, property]),
  );
  return inputs.every((input) => input !== undefined) ? inputs.flat() : undefined;
}
