import { ComputeError, DefinitionError } from '../../errors';
import { isDecimal } from '../decimal';
import type { Path } from '../members';
import { isLazy } from '../objects/property-accessors';
import { classOf, shapeOf, type TrackedProperty } from '../objects/shape';
import { stateOf, type State } from '../objects/state';
import { tracking, type Computation } from '../signals/atom';
import { observePassing } from '../signals/expiry';
import { isObject, isPromise, isSame, type Properties } from '../values';
import { nextChangeOf } from './change-time';
import { editedAt } from './input-clock';

/** The objects that `dependsOn` reaches, each with the properties that it names there. */
type Declared = Map<object, Set<string>>;

/**
 * Computes a stored getter from the objects in memory, and returns what its column would hold.
 * Returns undefined if an input isn't loaded.
 */
export function runGetter({ object, shape }: State, property: TrackedProperty): unknown {
  const declared: Declared = new Map([[object, new Set()]]);
  const paths = property.member?.dependsOn ?? [];
  if (!paths.every((path) => isLoaded(object, path, 0, declared))) return undefined;

  const computation = tracking.current as Computation;
  computation.guard = (owner, name) => {
    if (declared.get(owner)?.has(name) === false) refuseRead(property, owner, name);
  };
  try {
    followClock(object, property, computation);
    return asStored(property, Reflect.get(shape.target.prototype as object, property.name, object));
  } finally {
    computation.guard = undefined;
  }
}

export function asyncGetterProblem(label: string): string {
  return `${label} is stored, so its getter must be synchronous, but it returns a promise. Compute it from the fields in dependsOn, or remove "store".`;
}

function followClock(object: object, { member }: TrackedProperty, computation: Computation): void {
  const changeTime = member?.changesAt && nextChangeOf(member.changesAt, object);
  if (changeTime === undefined) return;
  computation.timed = true;
  observePassing(() => changeTime);
}

function isLoaded(value: unknown, path: Path, depth: number, declared: Declared): boolean {
  if (depth === path.length || value === null) return value !== undefined;
  if (Array.isArray(value)) return value.every((item) => isLoaded(item, path, depth, declared));
  if (!isObject(value) || isPromise(value)) return false;

  const name = path[depth];
  declared.set(value, (declared.get(value) ?? new Set<string>()).add(name));
  const property = shapeOf(classOf(value)).property(name);
  if (isLazy(property) || isSuperseded(value, property)) return false;
  if (property.decimal && isMalformed(value[name])) return false;
  return isLoaded(value[name], path, depth + 1, declared);
}

/** A class that doesn't check assignments keeps a malformed decimal as it was given. */
function isMalformed(decimal: unknown): boolean {
  return decimal !== null && !isDecimal(decimal) && !Array.isArray(decimal);
}

/**
 * Whether `property` is the outdated half of a relation and its foreign key. After `line.productId
 * = 7`, a `line.product` that still holds product 3 must not be read. The half that was assigned
 * last wins, except that a foreign key which is a stored field always wins.
 */
function isSuperseded(object: Properties, property: TrackedProperty): boolean {
  const state = stateOf(object);
  if (!state) return false;
  return property.foreignKeys.some(({ relation, column, referenced }) => {
    const other = property === relation ? column : relation;
    const isOtherLater = state.shape.isStored(column.name)
      ? other === column
      : editedAt(state, other) > editedAt(state, property);
    if (!isOtherLater) return false;
    if (isLazy(relation)) return true;
    const related = object[relation.name];
    return !isSame(isObject(related) ? related[referenced] : related, object[column.name]);
  });
}

function refuseRead(property: TrackedProperty, owner: object, name: string): void {
  const shape = shapeOf(classOf(owner));
  if (!shape.mappings.has(name)) return;
  throw new DefinitionError(
    `${property.shape.name}.${property.name} reads ${shape.name}.${name}, which is missing from its dependsOn. Add the path to '${name}' there.`,
  );
}

function asStored(property: TrackedProperty, value: unknown): unknown {
  const label = `${property.shape.name}.${property.name}`;
  if (isPromise(value)) {
    value.catch(() => undefined);
    throw new DefinitionError(asyncGetterProblem(label));
  }
  try {
    return (property.decimal ? property.decimal.normalise(value) : value) ?? null;
  } catch (cause) {
    const message = `The result of ${label} doesn't fit its column. ${(cause as Error).message}`;
    throw new ComputeError(message, { cause });
  }
}
