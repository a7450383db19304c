import type { Path } from '../members';
import { isLazy, trackProperty } from '../objects/field-accessors';
import type { Field } from '../objects/shape';
import { observeField, type State } from '../objects/state';
import { trackerOf } from '../objects/tracked-array';
import { Atom } from '../signals/atom';
import { Cell } from '../signals/cell';
import { isObject, type Properties } from '../values';
import { depthGuard } from './deep-chains';

/** An unsaved change is later than any value that the database has given. */
const UNSAVED = Infinity;

const shallowly = depthGuard(inputsChangedAt);

/** Whether the database's value of a stored getter still follows from the inputs in memory. */
export function isCurrent(state: State, field: Field): boolean {
  observeField(state, field);
  const writtenAt = state.writtenAt?.[field.slot] ?? 0;
  return state.slots[field.slot] !== undefined && inputsChangedAt(state, field) <= writtenAt;
}

/** When the latest of a stored getter's inputs changed, along loaded relations too. */
function inputsChangedAt(state: State, field: Field): number {
  const clock = ((state.inputClocks ??= [])[field.slot] ??= new Cell(
    `${state.shape.name}.${field.name}`,
    () =>
      shallowly([state, field], () =>
        latest(field.member?.dependsOn ?? [], (path) => pathChangedAt(state.object, path, 0)),
      ),
  ));
  return clock.read();
}

function pathChangedAt(value: unknown, path: Path, depth: number): number {
  if (Array.isArray(value)) return latest(value, (item) => pathChangedAt(item, path, depth));
  const state = isObject(value) ? trackProperty(value, path[depth]) : undefined;
  if (!state) return 0;
  const field = state.shape.field(path[depth]);
  if (state.shape.isStored(field.name)) return storedChangedAt(state, field);

  const moment = Math.max(
    fieldChangedAt(state, field),
    latest(field.foreignKeys, ({ column, relation }) => {
      if (column === field) return fieldChangedAt(state, relation);
      return state.shape.isStored(column.name)
        ? storedChangedAt(state, column)
        : fieldChangedAt(state, column);
    }),
  );
  if (depth === path.length - 1 || isLazy(field)) return moment;
  return Math.max(moment, pathChangedAt((value as Properties)[field.name], path, depth + 1));
}

function storedChangedAt(state: State, field: Field): number {
  const moment = editedAt(state, field);
  const isFromDatabase = field.member?.kind === 'rollup' || isCurrent(state, field);
  return isFromDatabase ? moment : Math.max(moment, inputsChangedAt(state, field));
}

function fieldChangedAt(state: State, field: Field): number {
  const contents = trackerOf(state.slots[field.slot]);
  const moment = Math.max(editedAt(state, field), contents?.changedAt ?? 0);
  if (moment === 0) return 0;
  (state.saves ??= new Atom()).observe();
  return moment > state.savedAt ? UNSAVED : moment;
}

export function editedAt(state: State, field: Field): number {
  observeField(state, field);
  return state.edits[field.slot]?.at ?? 0;
}

function latest<T>(items: readonly T[], momentOf: (item: T) => number): number {
  let moment = 0;
  for (const item of items) moment = Math.max(moment, momentOf(item));
  return moment;
}
