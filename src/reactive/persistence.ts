import { shapeOf } from './objects/shape';
import { stateOf } from './objects/state';
import { timeline } from './objects/timeline';
import { inMode, type Undo } from './objects/write-mode';
import { writeStored } from './stored/write-stored';
import type { Class, Properties } from './values';

export { bareSubclassOf, createBare } from './objects/construction';
export { constantFieldsOf } from './objects/reactive-class';
export { writeStored };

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

/**
 * Makes an object the same as `fresh`, which has just been loaded from its row. `assignAll` copies
 * every property.
 */
export function reloadFrom(object: object, fresh: object, assignAll: () => void): void {
  unchecked(assignAll);
  markSubmitted(object);
  markSaved(object);
  for (const { name } of stateOf(object)?.shape.storedProperties ?? []) {
    writeStored(object, name, (fresh as Properties)[name]);
  }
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
