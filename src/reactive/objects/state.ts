import { Atom, tracking } from '../signals/atom';
import type { CachedValue } from '../signals/cached-value';
import { ReturnsArgument } from './added-fields';
import { classOf, shapeOf, type TrackedProperty, type Shape } from './shape';
import { Version } from './version';

/**
 * The values of a tracked object, indexed by `TrackedProperty.slot`. Slot 0 holds the object's
 * `State`, or just its origin until a state is needed. So a row that is only loaded and read costs
 * one array.
 */
export type Slots = [Origin | State, ...unknown[]];
export type Origin = 'new' | 'loaded';

/** The last change to a property. `at` is a moment on the `timeline`. */
export interface Edit {
  readonly at: number;
  /** The value before the unsaved changes, and when it was set. Assigning it again cancels them. */
  readonly saved?: { readonly value: unknown; readonly at: number };
}

/** The cached value of a getter, or the cached results of a method. */
export interface Cache {
  drop(args?: readonly unknown[]): Promise<void> | void;
}

/** An object's bookkeeping, created when it is first changed or takes part in a computation. */
export class State {
  readonly shape: Shape;
  /** Indexed by `Member.index`. */
  readonly caches: (Cache | undefined)[] = [];
  /** This array and the next three are indexed by `TrackedProperty.slot`. */
  readonly atoms: (Atom | undefined)[] = [];
  readonly edits: (Edit | undefined)[] = [];
  writtenAt: number[] | undefined = undefined;
  inputClocks: (CachedValue<number> | undefined)[] | undefined = undefined;
  /** Edits after this moment are unsaved. Infinity for a new object, which has no row yet. */
  savedAt: number;
  /** The moment at which a save that is still running read the object's values. */
  submittedAt: number | undefined = undefined;
  saves: Atom | undefined = undefined;

  constructor(
    readonly object: object,
    readonly slots: Slots,
  ) {
    this.shape = shapeOf(classOf(object));
    this.savedAt = slots[0] === 'new' ? Infinity : 0;
  }
}

/**
 * Adds a `#private` field to an existing object. No copy of the object gets the field, so no copy
 * shares its slots.
 */
class SlotsField extends ReturnsArgument {
  readonly #slots: Slots;

  constructor(object: object, slots: Slots) {
    super(object);
    this.#slots = slots;
  }

  static readonly find = (object: object): Slots | undefined =>
    #slots in object ? object.#slots : undefined;
}

export const slotsOf = SlotsField.find;

export function attachSlots(object: object, slots: Slots): void {
  new SlotsField(object, slots);
  Version.start(object);
}

/** Undefined for an object that isn't tracked: plain, bare, or still under construction. */
export function stateOf(object: object): State | undefined {
  const slots = slotsOf(object);
  return slots === undefined ? undefined : stateIn(slots, object);
}

export function stateIn(slots: Slots, object: object): State {
  const state = slots[0];
  return typeof state === 'object' ? state : (slots[0] = new State(object, slots));
}

export function observeProperty(state: State, property: TrackedProperty): void {
  tracking.current?.guard?.(state.object, property.name);
  (state.atoms[property.slot] ??= new Atom()).observe();
}

/**
 * Looks the property up first. An accessor on a prototype needs that, because it also serves
 * subclasses, whose slots differ, and untracked objects.
 */
export function observeByName(object: object, name: string): void {
  const state = stateOf(object);
  if (state) observeProperty(state, state.shape.property(name));
}
