import { ReadOnlyFieldError, ValidationFailedError } from '../../errors';
import { checkAssignment } from '../validation/check';
import { validationFailure, type Violation } from '../validation/failure';
import type { Properties } from '../values';
import { change, load } from './edits';
import { isEcho } from './echo';
import type { TrackedProperty } from './shape';
import { stateIn, type Slots } from './state';
import { atomically, isApplicationWriting, writing } from './write-mode';

/** A group of assignments that are validated together, after the last one has been made. */
interface Batch {
  /** TypeORM's `merge` sets only part of an entity, and may pass copies of its computed values. */
  readonly isMerge: boolean;
  readonly written: Map<object, Set<TrackedProperty>>;
  readonly violations: Violation[];
}

let batch: Batch | undefined;
let assignments = 0;

export function assignProperty(
  object: object,
  slots: Slots,
  property: TrackedProperty,
  given: unknown,
): void {
  if (!isApplicationWriting()) {
    // After an update, TypeORM fills unselected columns with nulls that the row doesn't hold.
    const isGuess =
      writing.mode === 'updated' && given === null && slots[property.slot] === undefined;
    if (!isGuess) load(object, slots, property, given);
    return;
  }
  assignments++;
  const value = property.decimal ? toDecimal(object, property, given) : given;
  if (value === REJECTED) return;
  if (property.rules && (value !== undefined || slots[property.slot] !== undefined)) {
    if (batch) checkLater(object, property);
    else checkNow(object, property, value);
  }
  change(stateIn(slots, object), property, value);
}

/**
 * Runs the setter of a computed field. Returns false only if the setter ran and assigned to no
 * tracked property. The caller must then drop the cached value, because nothing else will.
 */
export function assignComputed(object: object, property: TrackedProperty, given: unknown): boolean {
  const setter = property.member?.setter;
  if (isEcho(object, property, given)) return true;
  if (!setter) throw readOnlyError(property);
  const value = property.decimal ? toDecimal(object, property, given) : given;
  if (value === REJECTED || !checkNow(object, property, value)) return true;
  const before = assignments;
  atomically(() => setter.call(object, value));
  return assignments !== before;
}

/**
 * Runs `run` and then validates its assignments. If any is invalid, undoes them all and throws one
 * error that lists every violation.
 */
export function assignTogether<T>(run: () => T, { isMerge = false } = {}): T {
  const outer = batch;
  const own: Batch = { isMerge, written: new Map(), violations: [] };
  return atomically(() => {
    batch = own;
    try {
      return run();
    } finally {
      batch = outer;
      // If a setter threw because of an invalid value, the validation error replaces its error.
      checkBatch(own);
    }
  });
}

/** Runs `run` as part of the current batch of assignments, or as its own batch if there is none. */
export function assignWithOthers(run: () => void): void {
  if (batch) run();
  else assignTogether(run);
}

export function isMerging(): boolean {
  return batch?.isMerge === true;
}

/** Queues the property to be validated when the enclosing `assignTogether` ends. */
export function checkLater(object: object, property: TrackedProperty): void {
  if (writing.mode !== 'checked') return;
  batch?.written.set(
    object,
    (batch.written.get(object) ?? new Set<TrackedProperty>()).add(property),
  );
}

function readOnlyError({ shape, name, member }: TrackedProperty): ReadOnlyFieldError {
  const remedy =
    member?.kind === 'rollup'
      ? 'Change the rows that it aggregates'
      : 'Assign to its inputs, or give it a setter';
  return new ReadOnlyFieldError(`${shape.name}.${name} is computed. ${remedy}.`);
}

const REJECTED = Symbol('rejected');

function toDecimal(object: object, property: TrackedProperty, value: unknown): unknown {
  try {
    return property.decimal?.normalise(value);
  } catch (error) {
    // The column's transformer refuses the value when it is written.
    if (writing.mode === 'unchecked' || property.shape.validate !== 'assign') return value;
    if (!(error instanceof ValidationFailedError)) throw error;
    reject({ shape: property.shape, error: Object.assign(error.errors[0], { target: object }) });
    return REJECTED;
  }
}

function checkNow(object: object, property: TrackedProperty, value: unknown): boolean {
  const error = writing.mode === 'checked' && checkAssignment(object, property, value, false);
  if (error) reject({ shape: property.shape, error });
  return !error;
}

function reject(violation: Violation): void {
  if (!batch) throw validationFailure([violation]);
  batch.violations.push(violation);
}

function checkBatch({ written, violations, isMerge }: Batch): void {
  const found: Violation[] = [];
  for (const [object, properties] of written) {
    for (const property of properties) {
      const error = checkAssignment(
        object,
        property,
        (object as Properties)[property.name],
        isMerge,
      );
      if (error) found.push({ shape: property.shape, error });
    }
  }
  if (found.length + violations.length > 0) throw validationFailure([...found, ...violations]);
}
