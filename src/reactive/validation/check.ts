import { ValidationError } from 'class-validator';
import { classOf, shapeOf, type TrackedProperty } from '../objects/shape';
import { isObject, isPromise, type Properties } from '../values';
import { applyRule, entriesOf, type CheckRun } from './apply-rule';
import { renderMessage } from './messages';
import { addViolation, reportTo, type Report } from './report';
import type { Metadata, PropertyRules } from './rule-book';
import { viewOf, type Reads, type ValidatedObject } from './validated-object';

// class-validator can only check whole objects, and can't tell which rules read several fields. So
// we run its rules ourselves, one property at a time, and produce the same errors as it would.

export function checkAssignment(
  object: object,
  { shape, rules }: TrackedProperty,
  value: unknown,
  isPartial: boolean,
): ValidationError | undefined {
  if (!rules) return undefined;
  let found: ValidationError | undefined;
  const run: CheckRun = { rules: 'own', pending: [], parents: [] };
  checkProperty({ shape, object, isPartial }, rules, value, run, (error) => (found = error));
  return found;
}

export function checkProperty(
  validated: ValidatedObject,
  rules: PropertyRules,
  value: unknown,
  run: CheckRun,
  onError: (error: ValidationError) => void,
): void {
  if (rules.isOptional && (value === null || value === undefined)) return;
  if (rules.awaitsValue && isPromise(value)) {
    if (run.rules !== 'all') return;
    run.pending.push(value.then((inner) => checkProperty(validated, rules, inner, run, onError)));
    return;
  }
  const reads: Reads = { other: false, unknown: false };
  if (rules.conditions.length > 0) {
    const view = viewOf(validated, rules.property, value, reads);
    if (!rules.conditions.every((holds) => holds(view, value))) return;
    if (reads.unknown && run.rules !== 'own') return;
  }
  // A condition on another field makes every rule under it a cross-field one.
  if (run.rules === 'cross-field' && reads.other) run = { ...run, rules: 'all' };

  const report = reportTo(onError, validated.object, rules.property, value);
  for (const rule of rules.rules) applyRule(validated, rules, rule, value, run, report);
  if (rules.nested && run.rules !== 'cross-field') {
    checkNested(validated, rules, value, run, report);
  }
}

function checkNested(
  parent: ValidatedObject,
  rules: PropertyRules,
  value: unknown,
  run: CheckRun,
  report: Report,
): void {
  if (value === undefined) return;
  const addChild = (error: ValidationError): unknown => report().children?.push(error);
  const entries = entriesOf(value);
  if (entries) {
    for (const [key, item] of entries) {
      const reportItem = reportTo(addChild, value as object, String(key), item);
      checkNested(parent, rules, item, run, reportItem);
    }
  } else if (isObject(value)) {
    checkNestedObject(parent, rules, value, run, addChild);
  } else {
    const metadata = rules.nested as Metadata;
    const { property } = rules;
    const args = { ...parent, targetName: parent.shape.name, property, value, constraints: [] };
    addViolation(report(), metadata.type, metadata, renderMessage(metadata.message, args));
  }
}

function checkNestedObject(
  parent: ValidatedObject,
  { mapping }: PropertyRules,
  object: Properties,
  run: CheckRun,
  onError: (error: ValidationError) => void,
): void {
  const parents = [...run.parents, parent.object];
  if (parents.includes(object) || isPromise(object)) return;
  const mapped = mapping && mapping.kind !== 'column' ? mapping.type() : undefined;
  const isStandIn = typeof mapped === 'function' && !(object instanceof mapped);
  const shape = shapeOf(isStandIn ? mapped : classOf(object));
  if (shape.rules.size === 0 && !mapped) {
    const constraints = { unknownValue: 'an unknown value was passed to the validate function' };
    onError(Object.assign(new ValidationError(), { target: object, children: [], constraints }));
  }
  // A related entity is often just a reference, such as `{ id: 7 }`.
  const validated = { shape, object, isPartial: parent.isPartial || mapping?.kind === 'relation' };
  for (const rules of shape.rules.values()) {
    if (shape.members.has(rules.property)) continue;
    if (rules.mapping?.kind === 'relation' && rules.mapping.isLazy) continue;
    const value = object[rules.property];
    if (value === undefined && validated.isPartial) continue;
    checkProperty(validated, rules, value, { ...run, parents }, onError);
  }
}
