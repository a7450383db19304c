import type { ValidationArguments } from 'class-validator';
import { isPromise } from '../values';
import { renderMessage } from './messages';
import { valueForRule } from './value-for-rule';
import { addViolation, type Report } from './report';
import type { PropertyRules, Rule } from './rule-book';
import { viewOf, type Reads, type ValidatedObject } from './validated-object';

export interface CheckRun {
  /**
   * Which rules to run:
   * - `own`: the synchronous rules that read no other field, as on assignment.
   * - `cross-field`: only those that read another field, for a value that hasn't changed itself.
   * - `all`: every rule.
   */
  readonly rules: 'own' | 'all' | 'cross-field';
  /** Collects the promises of async rules. */
  readonly pending: Promise<unknown>[];
  /** The objects that enclose a nested one. It may refer back to them, and must not loop. */
  readonly parents: readonly object[];
}

/**
 * Runs one rule. We learn whether it is a cross-field rule only by seeing what it reads, so it runs
 * first and `counts` then decides whether its verdict applies.
 */
export function applyRule(
  validated: ValidatedObject,
  rules: PropertyRules,
  rule: Rule,
  value: unknown,
  run: CheckRun,
  report: Report,
): void {
  const { metadata, constraint, isCustom } = rule;
  const isContextual = isCustom || metadata.validateIf !== undefined;
  if (run.rules === 'own' ? rule.isAsync : run.rules === 'cross-field' && !isContextual) return;

  const { property } = rules;
  const reads: Reads = { other: false, unknown: false };
  const object = isContextual ? viewOf(validated, property, value, reads) : validated.object;
  if (metadata.validateIf && !metadata.validateIf(object, value)) return;
  const isConditionalOnOthers = reads.other;
  reads.other = false;
  const counts = (): boolean =>
    run.rules === 'own'
      ? !reads.other
      : !reads.unknown && (run.rules === 'all' || reads.other || isConditionalOnOthers);

  const args: ValidationArguments = {
    targetName: validated.shape.name,
    property,
    object,
    value: valueForRule(rule, rules, value),
    constraints: metadata.constraints,
  };
  const conclude = (verdicts: unknown[]): void => {
    if (verdicts.every(Boolean) || !counts()) return;
    const message = metadata.message || constraint.instance.defaultMessage?.(args) || '';
    const type = constraint.name || metadata.type;
    addViolation(report(), type, metadata, renderMessage(message, args));
  };
  // Ignore an error from a rule that doesn't apply: it may have read a field that isn't set yet.
  const onThrow = (error: unknown): void => {
    if (counts()) throw error;
  };

  try {
    const entries = metadata.each ? entriesOf(value) : undefined;
    const items = entries ? entries.map(([, item]) => item) : [value];
    const verdicts: unknown[] = items.map((item) =>
      constraint.instance.validate(valueForRule(rule, rules, item), args),
    );
    if (!verdicts.some(isPromise)) return conclude(verdicts);
    rule.isAsync = true;
    if (run.rules === 'own') void Promise.allSettled(verdicts);
    else run.pending.push(Promise.all(verdicts).then(conclude, onThrow));
  } catch (error) {
    onThrow(error);
  }
}

export function entriesOf(value: unknown): [unknown, unknown][] | undefined {
  if (value instanceof Map) return [...(value as Map<unknown, unknown>)];
  if (Array.isArray(value) || value instanceof Set) return [...[...(value as unknown[])].entries()];
  return undefined;
}
