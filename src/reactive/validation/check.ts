import { ValidationError } from 'class-validator';
import { classOf, shapeOf, type Field } from '../objects/shape';
import { isObject, isPromise, type Properties } from '../values';
import { applyRule, entriesOf, type Pass } from './apply-rule';
import { renderMessage } from './messages';
import { addViolation, reportTo, type Report } from './report';
import type { Metadata, PropertyRules } from './rule-book';
import { viewOf, type Reads, type Subject } from './subject';

// class-validator can only check whole objects, and can't tell which rules span several fields.
// So its rules are run from here, one property at a time, with the same verdicts and errors.

export function checkAssignment(
  object: object,
  { shape, rules }: Field,
  value: unknown,
  isPartial: boolean,
): ValidationError | undefined {
  if (!rules) return undefined;
  let found: ValidationError | undefined;
  const pass: Pass = { rules: 'own', pending: [], parents: [] };
  checkProperty({ shape, object, isPartial }, rules, value, pass, (error) => (found = error));
  return found;
}

export function checkProperty(
  subject: Subject,
  rules: PropertyRules,
  value: unknown,
  pass: Pass,
  onError: (error: ValidationError) => void,
): void {
  if (rules.isOptional && (value === null || value === undefined)) return;
  if (rules.awaitsValue && isPromise(value)) {
    if (pass.rules !== 'all') return;
    pass.pending.push(value.then((inner) => checkProperty(subject, rules, inner, pass, onError)));
    return;
  }
  const reads: Reads = { other: false, unknown: false };
  if (rules.conditions.length > 0) {
    const view = viewOf(subject, rules.property, value, reads);
    if (!rules.conditions.every((holds) => holds(view, value))) return;
    if (reads.unknown && pass.rules !== 'own') return;
  }
  // A condition on another field makes every rule under it a cross-field one.
  if (pass.rules === 'cross-field' && reads.other) pass = { ...pass, rules: 'all' };

  const report = reportTo(onError, subject.object, rules.property, value);
  for (const rule of rules.rules) applyRule(subject, rules, rule, value, pass, report);
  if (rules.nested && pass.rules !== 'cross-field') {
    checkNested(subject, rules, value, pass, report);
  }
}

function checkNested(
  parent: Subject,
  rules: PropertyRules,
  value: unknown,
  pass: Pass,
  report: Report,
): void {
  if (value === undefined) return;
  const addChild = (error: ValidationError): unknown => report().children?.push(error);
  const entries = entriesOf(value);
  if (entries) {
    for (const [key, item] of entries) {
      const reportItem = reportTo(addChild, value as object, String(key), item);
      checkNested(parent, rules, item, pass, reportItem);
    }
  } else if (isObject(value)) {
    checkNestedObject(parent, rules, value, pass, addChild);
  } else {
    const metadata = rules.nested as Metadata;
    const { property } = rules;
    const args = { ...parent, targetName: parent.shape.name, property, value, constraints: [] };
    addViolation(report(), metadata.type, metadata, renderMessage(metadata.message, args));
  }
}

function checkNestedObject(
  parent: Subject,
  { mapping }: PropertyRules,
  object: Properties,
  pass: Pass,
  onError: (error: ValidationError) => void,
): void {
  const parents = [...pass.parents, parent.object];
  if (parents.includes(object) || isPromise(object)) return;
  const mapped = mapping && mapping.kind !== 'column' ? mapping.type() : undefined;
  const isStandIn = typeof mapped === 'function' && !(object instanceof mapped);
  const shape = shapeOf(isStandIn ? mapped : classOf(object));
  if (shape.rules.size === 0 && !mapped) {
    const constraints = { unknownValue: 'an unknown value was passed to the validate function' };
    onError(Object.assign(new ValidationError(), { target: object, children: [], constraints }));
  }
  // A related entity is often just a reference, such as `{ id: 7 }`.
  const subject = { shape, object, isPartial: parent.isPartial || mapping?.kind === 'relation' };
  for (const rules of shape.rules.values()) {
    if (shape.members.has(rules.property)) continue;
    if (rules.mapping?.kind === 'relation' && rules.mapping.isLazy) continue;
    const value = object[rules.property];
    if (value === undefined && subject.isPartial) continue;
    checkProperty(subject, rules, value, { ...pass, parents }, onError);
  }
}
