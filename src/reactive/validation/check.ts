import { ValidationError, type ValidationArguments } from 'class-validator';
import { classOf, shapeOf, type Field } from '../objects/shape';
import { isObject, isPromise, type Properties } from '../values';
import { renderMessage } from './messages';
import { operandFor } from './operand';
import type { Metadata, PropertyRules, Rule } from './rule-book';
import { viewOf, type Reads, type Subject } from './subject';

// class-validator can only check whole objects, and can't tell which rules span several fields.
// So its rules are run from here, one property at a time, with the same verdicts and errors.

export interface Pass {
  /**
   * - `own`: the synchronous rules that need no other field, as on assignment.
   * - `cross-field`: just those that look at another field, for a value that hasn't changed.
   */
  readonly rules: 'own' | 'all' | 'cross-field';
  /** Gets the verdicts that are still to come. */
  readonly pending: Promise<unknown>[];
  /** The objects around a nested one, which may well refer back to them. */
  readonly parents: readonly object[];
}

/** Gives the error of a property, creating it at the first violation. */
type Report = () => ValidationError;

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
  if (rules.nested && pass.rules !== 'cross-field')
    checkNested(subject, rules, value, pass, report);
}

function applyRule(
  subject: Subject,
  rules: PropertyRules,
  rule: Rule,
  value: unknown,
  pass: Pass,
  report: Report,
): void {
  const { metadata, constraint, isCustom } = rule;
  const isContextual = isCustom || metadata.validateIf !== undefined;
  if (pass.rules === 'own' ? rule.isAsync : pass.rules === 'cross-field' && !isContextual) return;

  const { property } = rules;
  const reads: Reads = { other: false, unknown: false };
  const object = isContextual ? viewOf(subject, property, value, reads) : subject.object;
  if (metadata.validateIf && !metadata.validateIf(object, value)) return;
  const isConditionalOnOthers = reads.other;
  reads.other = false;
  const counts = (): boolean =>
    pass.rules === 'own'
      ? !reads.other
      : !reads.unknown && (pass.rules === 'all' || reads.other || isConditionalOnOthers);

  const args: ValidationArguments = {
    targetName: subject.shape.name,
    property,
    object,
    value: operandFor(rule, rules, value),
    constraints: metadata.constraints,
  };
  const conclude = (verdicts: unknown[]): void => {
    if (verdicts.every(Boolean) || !counts()) return;
    const message = metadata.message || constraint.instance.defaultMessage?.(args) || '';
    addViolation(
      report(),
      constraint.name || metadata.type,
      metadata,
      renderMessage(message, args),
    );
  };
  // A rule that doesn't count may trip over a field that isn't there yet.
  const onThrow = (error: unknown): void => {
    if (counts()) throw error;
  };

  try {
    const items = (metadata.each ? entriesOf(value)?.map(([, item]) => item) : undefined) ?? [
      value,
    ];
    const verdicts: unknown[] = items.map((item) =>
      constraint.instance.validate(operandFor(rule, rules, item), args),
    );
    if (!verdicts.some(isPromise)) return conclude(verdicts);
    rule.isAsync = true;
    if (pass.rules === 'own') void Promise.allSettled(verdicts);
    else pass.pending.push(Promise.all(verdicts).then(conclude, onThrow));
  } catch (error) {
    onThrow(error);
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
      checkNested(
        parent,
        rules,
        item,
        pass,
        reportTo(addChild, value as object, String(key), item),
      );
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

function entriesOf(value: unknown): [unknown, unknown][] | undefined {
  if (value instanceof Map) return [...(value as Map<unknown, unknown>)];
  if (Array.isArray(value) || value instanceof Set) return [...[...(value as unknown[])].entries()];
  return undefined;
}

function reportTo(
  onError: (error: ValidationError) => void,
  target: object,
  property: string,
  value: unknown,
): Report {
  let error: ValidationError | undefined;
  return () => {
    if (!error) {
      error = Object.assign(new ValidationError(), { target, value, property, children: [] });
      onError(error);
    }
    return error;
  };
}

function addViolation(error: ValidationError, type: string, rule: Metadata, message: string): void {
  (error.constraints ??= {})[type] = message;
  if (rule.context) (error.contexts ??= {})[type] = rule.context as unknown;
}
