import { stateOf, type State } from '../objects/state';
import { timeline } from '../objects/timeline';
import { tracked } from '../objects/tracked-array';
import { Version } from '../objects/version';
import { inMode, type Undo } from '../objects/write-mode';
import { isSame, type Properties } from '../values';

/**
 * Sets the database's value of a stored field, and drops the caches that depend on it.
 * Values written without an `await` between them count as one consistent snapshot.
 *
 * @param isReference The object is a plain one that only points at the row, such as `{ id: 7 }`. A
 * field that it lacks isn't made enumerable, because the object may go on to serve as criteria.
 */
export function writeStored(
  object: object,
  name: string,
  value: unknown,
  isReference = false,
): Undo {
  const own = Object.getOwnPropertyDescriptor(object, name);
  if (own ? own.writable === false : !Object.isExtensible(object)) return () => undefined;
  const undo = writeValue(object, name, value, own);
  if (!own?.enumerable && Object.hasOwn(object, name)) {
    Reflect.defineProperty(object, name, { enumerable: !isReference });
  }
  return undo;
}

function writeValue(object: object, name: string, value: unknown, own?: PropertyDescriptor): Undo {
  const state = stateOf(object);
  // Without @Reactive, the field has an accessor only if a reactive getter has read it.
  if (state?.shape.isStored(name) && own?.get) return writeSlot(state, name, value);

  const undo = writePlain(object as Properties, name, value);
  state?.atoms[state.shape.property(name).slot]?.notify();
  return undo;
}

function writeSlot(state: State, name: string, value: unknown): Undo {
  const { slot, member } = state.shape.property(name);
  const { object, slots, edits, atoms } = state;
  const writtenAt = (state.writtenAt ??= []);
  const before = [slots[slot], edits[slot], writtenAt[slot]] as const;
  const differs = !isSame(before[0], value);
  // A stored getter compares `writtenAt` with its inputs' edits, so notify it even if the value is
  // the same. What depends on the getter runs again only if its result changes.
  const notify = (): void => {
    if (differs || member?.kind === 'stored') atoms[slot]?.notify();
  };

  if (differs) Version.end(object, slots);
  slots[slot] = tracked(value);
  writtenAt[slot] = timeline.together();
  if (differs && before[0] !== undefined) edits[slot] = { at: writtenAt[slot] };
  notify();
  return () => {
    Version.end(object, slots);
    [slots[slot], edits[slot], writtenAt[slot]] = before;
    notify();
  };
}

function writePlain(object: Properties, name: string, value: unknown): Undo {
  const existed = Object.hasOwn(object, name);
  const previous = existed ? object[name] : undefined;
  inMode('loading', () => (object[name] = value));
  return () => {
    inMode('loading', () => (object[name] = previous));
    if (!existed) delete object[name];
  };
}
