import { shapeOf } from './objects/shape';
import { stateOf } from './objects/state';
import { timeline } from './objects/timeline';
import { tracked } from './objects/tracked-array';
import { inMode, type Undo } from './objects/write-mode';
import { isSame, type Class, type Properties } from './values';

export { constantFieldsOf, createBare } from './objects/reactive-class';

/**
 * Sets the database's value of a stored field, and drops the caches that depend on it.
 * Values written without an `await` between them count as one consistent snapshot.
 */
export function writeStored(object: object, property: string, value: unknown): Undo {
  const state = stateOf(object);
  if (!state?.shape.isStored(property)) return writePlain(object as Properties, property, value);

  const { slot, member } = state.shape.property(property);
  const { slots, edits, atoms } = state;
  const writtenAt = (state.writtenAt ??= []);
  const before = [slots[slot], edits[slot], writtenAt[slot]] as const;
  const differs = !isSame(before[0], value);
  // A stored getter compares `writtenAt` with its inputs' edits, so notify it even if the value is
  // the same. What depends on the getter runs again only if its result changes.
  const notify = (): void => {
    if (differs || member?.kind === 'stored') atoms[slot]?.notify();
  };

  slots[slot] = tracked(value);
  writtenAt[slot] = timeline.together();
  if (differs && before[0] !== undefined) edits[slot] = { at: writtenAt[slot] };
  notify();
  return () => {
    [slots[slot], edits[slot], writtenAt[slot]] = before;
    notify();
  };
}

/**
 * Records that a save is reading the object's values now. Later edits will still count as unsaved.
 */
export function markSubmitted(object: object): void {
  const state = stateOf(object);
  if (state) state.submittedAt = timeline.now();
}

/** Notes that the database now holds the object's values. */
export function markSaved(object: object): Undo {
  const state = stateOf(object);
  if (!state) return () => undefined;
  const { savedAt } = state;
  state.savedAt = state.submittedAt ?? timeline.now();
  state.submittedAt = undefined;
  state.saves?.notify();
  return () => {
    state.savedAt = savedAt;
    state.saves?.notify();
  };
}

/**
 * Runs `run` without validating its synchronous assignments. Those to stored fields are ignored.
 */
export function unchecked<T>(run: () => T): T {
  return inMode('unchecked', run);
}

/** Tells stored getters that `column` holds the `referenced` property of `relation`'s object. */
export function declareForeignKey(
  target: Class,
  names: { relation: string; column: string; referenced: string },
): void {
  const shape = shapeOf(target);
  const relation = shape.property(names.relation);
  const column = shape.property(names.column);
  if (relation.foreignKeys.some((key) => key.column === column)) return;
  const key = { relation, column, referenced: names.referenced };
  relation.foreignKeys.push(key);
  column.foreignKeys.push(key);
}

function writePlain(object: Properties, property: string, value: unknown): Undo {
  const existed = Object.hasOwn(object, property);
  const previous = existed ? object[property] : undefined;
  inMode('loading', () => (object[property] = value));
  return () => {
    inMode('loading', () => (object[property] = previous));
    if (!existed) delete object[property];
  };
}
