import type { Path } from '../members';
import { isLazy, trackProperty } from '../objects/property-accessors';
import type { TrackedProperty } from '../objects/shape';
import { observeProperty, type State } from '../objects/state';
import { trackerOf } from '../objects/tracked-array';
import { Atom } from '../signals/atom';
import { CachedValue } from '../signals/cached-value';
import { isObject, isSame, type Properties } from '../values';
import { depthGuard } from './depth-guard';

/** An unsaved edit counts as later than any value that came from the database. */
const UNSAVED = Infinity;

const withDepthGuard = depthGuard(inputsChangedAt);

/** Whether the value that came from the database is still right for the inputs in memory. */
export function isCurrent(state: State, property: TrackedProperty): boolean {
  observeProperty(state, property);
  const writtenAt = state.writtenAt?.[property.slot] ?? 0;
  return state.slots[property.slot] !== undefined && inputsChangedAt(state, property) <= writtenAt;
}

/** The last moment at which an input of a stored getter changed, on loaded related objects too. */
function inputsChangedAt(state: State, property: TrackedProperty): number {
  const clock = ((state.inputClocks ??= [])[property.slot] ??= new CachedValue(
    `${state.shape.name}.${property.name}`,
    () =>
      withDepthGuard([state, property], () =>
        latest(property.member?.dependsOn ?? [], (path) => pathChangedAt(state.object, path, 0)),
      ),
  ));
  return clock.read();
}

function pathChangedAt(value: unknown, path: Path, depth: number): number {
  if (Array.isArray(value)) return latest(value, (item) => pathChangedAt(item, path, depth));
  const state = isObject(value) ? trackProperty(value, path[depth]) : undefined;
  if (!state) return 0;
  const property = state.shape.property(path[depth]);
  if (state.shape.isStored(property.name)) return storedChangedAt(state, property);

  const moment = Math.max(
    propertyChangedAt(state, property),
    latest(property.foreignKeys, ({ column, relation }) => {
      if (column === property) return propertyChangedAt(state, relation);
      return state.shape.isStored(column.name)
        ? storedChangedAt(state, column)
        : propertyChangedAt(state, column);
    }),
  );
  if (depth === path.length - 1 || isLazy(property)) return moment;
  return Math.max(moment, pathChangedAt((value as Properties)[property.name], path, depth + 1));
}

function storedChangedAt(state: State, property: TrackedProperty): number {
  if (hasClockMovedOn(state, property)) return UNSAVED;
  const moment = editedAt(state, property);
  const isFromDatabase = property.member?.kind !== 'stored' || isCurrent(state, property);
  return isFromDatabase ? moment : Math.max(moment, inputsChangedAt(state, property));
}

/** Whether a getter with `changesAt` gives another value now than the database did. */
function hasClockMovedOn(
  { object, slots }: State,
  { member, name, slot }: TrackedProperty,
): boolean {
  return member?.changesAt !== undefined && !isSame((object as Properties)[name], slots[slot]);
}

function propertyChangedAt(state: State, property: TrackedProperty): number {
  const contents = trackerOf(state.slots[property.slot]);
  const moment = Math.max(editedAt(state, property), contents?.changedAt ?? 0);
  if (moment === 0) return 0;
  (state.saves ??= new Atom()).observe();
  return moment > state.savedAt ? UNSAVED : moment;
}

export function editedAt(state: State, property: TrackedProperty): number {
  observeProperty(state, property);
  return state.edits[property.slot]?.at ?? 0;
}

function latest<T>(items: readonly T[], momentOf: (item: T) => number): number {
  let moment = 0;
  for (const item of items) moment = Math.max(moment, momentOf(item));
  return moment;
}
