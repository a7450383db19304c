import { ComputeError, DefinitionError } from '../../errors';
import type { Path } from '../members';
import { isLazy } from '../objects/field-accessors';
import { classOf, shapeOf, type Field } from '../objects/shape';
import { stateOf, type State } from '../objects/state';
import { tracking, type Computation } from '../signals/atom';
import { isObject, isPromise, isSame, type Properties } from '../values';
import { editedAt } from './input-clock';

/** The objects that `dependsOn` reaches, each with the properties that it names there. */
type Declared = Map<object, Set<string>>;

/** What the column would hold for the inputs in memory, or undefined if some aren't loaded. */
export function runGetter({ object, shape }: State, field: Field): unknown {
  const declared: Declared = new Map([[object, new Set()]]);
  const paths = field.member?.dependsOn ?? [];
  if (!paths.every((path) => isLoaded(object, path, 0, declared))) return undefined;

  const computation = tracking.current as Computation;
  computation.guard = (owner, property) => {
    if (declared.get(owner)?.has(property) === false) refuseRead(field, owner, property);
  };
  try {
    return asStored(field, Reflect.get(shape.target.prototype as object, field.name, object));
  } finally {
    computation.guard = undefined;
  }
}

export function asyncGetterProblem(label: string): string {
  return `${label} is stored, so its getter must be synchronous, but it returns a promise. Compute it from the fields in dependsOn, or remove "store".`;
}

function isLoaded(value: unknown, path: Path, depth: number, declared: Declared): boolean {
  if (depth === path.length || value === null) return value !== undefined;
  if (Array.isArray(value)) return value.every((item) => isLoaded(item, path, depth, declared));
  if (!isObject(value) || isPromise(value)) return false;

  const name = path[depth];
  declared.set(value, (declared.get(value) ?? new Set<string>()).add(name));
  const field = shapeOf(classOf(value)).field(name);
  if (isLazy(field) || isSuperseded(value, field)) return false;
  return isLoaded(value[name], path, depth + 1, declared);
}

/** A relation and its key column disagree, and the other one was assigned last or is computed. */
function isSuperseded(object: Properties, field: Field): boolean {
  const state = stateOf(object);
  if (!state) return false;
  return field.foreignKeys.some(({ relation, column, referenced }) => {
    const other = field === relation ? column : relation;
    const isOtherLater = state.shape.isStored(column.name)
      ? other === column
      : editedAt(state, other) > editedAt(state, field);
    if (!isOtherLater) return false;
    if (isLazy(relation)) return true;
    const related = object[relation.name];
    return !isSame(isObject(related) ? related[referenced] : related, object[column.name]);
  });
}

function refuseRead(field: Field, owner: object, property: string): void {
  const shape = shapeOf(classOf(owner));
  if (!shape.mappings.has(property)) return;
  throw new DefinitionError(
    `${field.shape.name}.${field.name} reads ${shape.name}.${property}, which is missing from its dependsOn. Add the path to '${property}' there.`,
  );
}

function asStored(field: Field, value: unknown): unknown {
  const label = `${field.shape.name}.${field.name}`;
  if (isPromise(value)) {
    value.catch(() => undefined);
    throw new DefinitionError(asyncGetterProblem(label));
  }
  try {
    return (field.decimal ? field.decimal.normalise(value) : value) ?? null;
  } catch (cause) {
    const message = `The result of ${label} doesn't fit its column. ${(cause as Error).message}`;
    throw new ComputeError(message, { cause });
  }
}
