import { ValidationError } from 'class-validator';
import type { Metadata } from './rule-book';

/** Returns a property's `ValidationError`, and creates it at the first violation. */
export type Report = () => ValidationError;

export function reportTo(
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

export function addViolation(
  error: ValidationError,
  type: string,
  rule: Metadata,
  message: string,
): void {
  (error.constraints ??= {})[type] = message;
  if (rule.context) (error.contexts ??= {})[type] = rule.context as unknown;
}
