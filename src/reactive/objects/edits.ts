import { isSame } from '../values';
import type { TrackedProperty } from './shape';
import type { Edit, Slots, State } from './state';
import { timeline } from './timeline';
import { tracked } from './tracked-array';
import { Version } from './version';
import { writing } from './write-mode';

/** Stores a value that the application assigned, and records the edit. */
export function change(state: State, property: TrackedProperty, value: unknown): void {
  const { slots } = state;
  const previous = slots[property.slot];
  writing.undoLog?.push(() => (slots[property.slot] = previous));
  const differs = !isSame(previous, value);
  if (differs) Version.end(state.object, slots);
  slots[property.slot] = tracked(value);
  if (differs) recordEdit(state, property, nextEdit(state, property, previous, value));
}

/** Stores a value that came from the database. That doesn't count as an edit. */
export function load(
  object: object,
  slots: Slots,
  property: TrackedProperty,
  value: unknown,
): void {
  const [state] = slots;
  const previous = slots[property.slot];
  // Nobody can have copied an object that TypeORM is still loading.
  if (writing.mode !== 'loading') Version.end(object, slots);
  slots[property.slot] = tracked(value);
  if (typeof state === 'object' && !isSame(previous, value)) state.atoms[property.slot]?.notify();
}

/**
 * Records an edit without storing a value: the value lives behind a hand-written accessor or a lazy
 * relation, or it was mutated in place.
 */
export function touch(state: State, property: TrackedProperty): void {
  recordEdit(state, property, { at: timeline.next() });
}

function recordEdit({ edits, atoms }: State, { slot }: TrackedProperty, edit: Edit): void {
  const previous = edits[slot];
  writing.undoLog?.push(() => {
    edits[slot] = previous;
    atoms[slot]?.notify();
  });
  edits[slot] = edit;
  atoms[slot]?.notify();
}

function nextEdit(
  state: State,
  property: TrackedProperty,
  previous: unknown,
  value: unknown,
): Edit {
  const last = state.edits[property.slot];
  if (last === undefined || last.at <= (state.submittedAt ?? state.savedAt)) {
    return { at: timeline.next(), saved: { value: previous, at: last?.at ?? 0 } };
  }
  const { saved } = last;
  return saved && isSame(saved.value, value) ? { at: saved.at } : { at: timeline.next(), saved };
}
