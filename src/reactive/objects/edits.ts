import { isSame } from '../values';
import type { Field } from './shape';
import type { Edit, Slots, State } from './state';
import { timeline } from './timeline';
import { tracked } from './tracked-array';
import { writing } from './write-mode';

/** Stores a value from the application. */
export function change(state: State, field: Field, value: unknown): void {
  const { slots } = state;
  const previous = slots[field.slot];
  writing.journal?.push(() => (slots[field.slot] = previous));
  slots[field.slot] = tracked(value);
  if (!isSame(previous, value)) recordEdit(state, field, nextEdit(state, field, previous, value));
}

/** Stores a value from the database, which is not a change. */
export function load(slots: Slots, field: Field, value: unknown): void {
  const [state] = slots;
  const previous = slots[field.slot];
  slots[field.slot] = tracked(value);
  if (typeof state === 'object' && !isSame(previous, value)) state.atoms[field.slot]?.notify();
}

/** Records a change whose value is kept elsewhere, or was made inside the value. */
export function touch(state: State, field: Field): void {
  recordEdit(state, field, { at: timeline.next() });
}

function recordEdit({ edits, atoms }: State, { slot }: Field, edit: Edit): void {
  const previous = edits[slot];
  writing.journal?.push(() => {
    edits[slot] = previous;
    atoms[slot]?.notify();
  });
  edits[slot] = edit;
  atoms[slot]?.notify();
}

function nextEdit(state: State, field: Field, previous: unknown, value: unknown): Edit {
  const last = state.edits[field.slot];
  if (last === undefined || last.at <= (state.submittedAt ?? state.savedAt)) {
    return { at: timeline.next(), saved: { value: previous, at: last?.at ?? 0 } };
  }
  const { saved } = last;
  return saved && isSame(saved.value, value) ? { at: saved.at } : { at: timeline.next(), saved };
}
