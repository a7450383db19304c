import { ReadOnlyFieldError, ValidationFailedError } from '../../errors';
import { checkAssignment } from '../validation/check';
import { validationFailure, type Violation } from '../validation/failure';
import type { Properties } from '../values';
import { change, load } from './edits';
import type { Field } from './shape';
import { stateIn, type Slots } from './state';
import { atomically, isApplicationWriting, writing } from './write-mode';

/** Assignments that are checked together, once all are made. */
interface Batch {
  /** A merge gives only part of an entity, and may carry copies of its computed values. */
  readonly isMerge: boolean;
  readonly written: Map<object, Set<Field>>;
  readonly violations: Violation[];
}

let batch: Batch | undefined;
let assignments = 0;

export function assignField(object: object, slots: Slots, field: Field, given: unknown): void {
  if (!isApplicationWriting()) {
    // After an update, TypeORM fills unselected columns with nulls that the row doesn't hold.
    const isGuess = writing.mode === 'updated' && given === null && slots[field.slot] === undefined;
    if (!isGuess) load(slots, field, given);
    return;
  }
  assignments++;
  const value = field.decimal ? toDecimal(object, field, given) : given;
  if (value === REJECTED) return;
  if (field.rules && (value !== undefined || slots[field.slot] !== undefined)) {
    if (batch) checkLater(object, field);
    else checkNow(object, field, value);
  }
  change(stateIn(slots, object), field, value);
}

/** Runs the setter of a computed field. Returns whether it assigned to any tracked field. */
export function assignComputed(object: object, field: Field, given: unknown): boolean {
  const setter = field.member?.setter;
  // Undefined is what a copy or a DTO holds for a field that it says nothing about.
  if (!setter && given === undefined) return true;
  if (!setter) throw readOnlyError(field);
  const value = field.decimal ? toDecimal(object, field, given) : given;
  if (value === REJECTED || !checkNow(object, field, value)) return true;
  const before = assignments;
  atomically(() => setter.call(object, value));
  return assignments !== before;
}

/** All or nothing: every violation is reported, and every write is undone if there is one. */
export function assignTogether<T>(run: () => T, { isMerge = false } = {}): T {
  const outer = batch;
  const own: Batch = { isMerge, written: new Map(), violations: [] };
  return atomically(() => {
    batch = own;
    try {
      return run();
    } finally {
      batch = outer;
      // This also replaces the error of a setter that tripped over an invalid value.
      settle(own);
    }
  });
}

/** Joins the assignments that are being made together, or else stands alone. */
export function assignWithOthers(run: () => void): void {
  if (batch) run();
  else assignTogether(run);
}

export function isMerging(): boolean {
  return batch?.isMerge === true;
}

/** Has the field checked when the enclosing `assignTogether` ends. */
export function checkLater(object: object, field: Field): void {
  if (writing.mode !== 'checked') return;
  batch?.written.set(object, (batch.written.get(object) ?? new Set<Field>()).add(field));
}

function readOnlyError({ shape, name, member }: Field): ReadOnlyFieldError {
  const remedy =
    member?.kind === 'rollup'
      ? 'Change the rows that it aggregates'
      : 'Assign to its inputs, or give it a setter';
  const loading = shape.isStored(name)
    ? ' If TypeORM was loading the row, pass the data source to withComputed().'
    : '';
  return new ReadOnlyFieldError(`${shape.name}.${name} is computed. ${remedy}.${loading}`);
}

const REJECTED = Symbol('rejected');

function toDecimal(object: object, field: Field, value: unknown): unknown {
  try {
    return field.decimal?.normalise(value);
  } catch (error) {
    if (writing.mode === 'unchecked') return value;
    if (!(error instanceof ValidationFailedError)) throw error;
    reject({ shape: field.shape, error: Object.assign(error.errors[0], { target: object }) });
    return REJECTED;
  }
}

function checkNow(object: object, field: Field, value: unknown): boolean {
  const error = writing.mode === 'checked' && checkAssignment(object, field, value, false);
  if (error) reject({ shape: field.shape, error });
  return !error;
}

function reject(violation: Violation): void {
  if (!batch) throw validationFailure([violation]);
  batch.violations.push(violation);
}

function settle({ written, violations, isMerge }: Batch): void {
  const found: Violation[] = [];
  for (const [object, fields] of written) {
    for (const field of fields) {
      const error = checkAssignment(object, field, (object as Properties)[field.name], isMerge);
      if (error) found.push({ shape: field.shape, error });
    }
  }
  if (found.length + violations.length > 0) throw validationFailure([...found, ...violations]);
}
