import { Atom, tracking } from '../signals/atom';
import type { CachedValue } from '../signals/cached-value';
import { classOf, shapeOf, type TrackedProperty, type Shape } from './shape';

/**
 * The values of a tracked object, by `Field.slot`. The first holds only the object's origin until
 * more is needed, so that a row which is merely loaded and read costs one array.
 */
export type Slots = [Origin | State, ...unknown[]];
export type Origin = 'new' | 'loaded';

/** The last change to a field. Moments are those of `timeline`. */
export interface Edit {
  readonly at: number;
  /** What the field held before its unsaved changes, and since when. */
  readonly saved?: { readonly value: unknown; readonly at: number };
}

/** The cached value of a getter, or those of a method. */
export interface Cache {
  drop(args?: readonly unknown[]): Promise<void> | void;
}

/** What is kept for an object once it is changed, or takes part in a computation. */
export class State {
  readonly shape: Shape;
  /** By `Member.index`. */
  readonly caches: (Cache | undefined)[] = [];
  /** These are by `Field.slot`. */
  readonly atoms: (Atom | undefined)[] = [];
  readonly edits: (Edit | undefined)[] = [];
  writtenAt: number[] | undefined = undefined;
  inputClocks: (CachedValue<number> | undefined)[] | undefined = undefined;
  /** Edits after this moment are unsaved. A new object has no row to differ from. */
  savedAt: number;
  /** When a save that is still under way took the object's values. */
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

class ReturnsArgument {
  constructor(object: object) {
    return object;
  }
}

/** Puts a private field on an existing object. Even a hidden symbol shows in deep copies. */
class SlotsField extends ReturnsArgument {
  readonly #slots: Slots;

  constructor(object: object, slots: Slots) {
    super(object);
    this.#slots = slots;
  }

  static readonly find = (object: object): Slots | undefined =>
    #slots in object ? object.#slots : undefined;

  static readonly get = (object: object): Slots => (object as SlotsField).#slots;
}

export const slotsOf = SlotsField.find;
/** For an object that is known to be tracked. */
export const ownSlots = SlotsField.get;

export function attachSlots(object: object, slots: Slots): void {
  new SlotsField(object, slots);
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

/** For accessors on a prototype, which serve subclasses and untracked objects too. */
export function observeByName(object: object, name: string): void {
  const state = stateOf(object);
  if (state) observeProperty(state, state.shape.field(name));
}
