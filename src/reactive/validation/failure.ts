import type { ValidationError } from 'class-validator';
import { ValidationFailedError } from '../../errors';
import type { Shape } from '../objects/shape';
import { printable } from '../objects/tracked-array';
import { brief } from '../platform';
import type { Properties } from '../values';

export interface Violation {
  readonly shape: Shape;
  readonly error: ValidationError;
}

const LISTED = 10;

/** Builds one error for all the violations. Without `row`, each is labelled by its primary key. */
export function validationFailure(violations: Violation[], row?: string): ValidationFailedError {
  const sentences = violations.slice(0, LISTED).map(({ shape, error }) => {
    const label = row ?? rowOf(shape, (error.target ?? {}) as Properties);
    const field = `${shape.name}.${error.property}${label ? ` of ${label}` : ''}`;
    return `${field} can't be ${brief(printable(error.value))}: ${causesOf(error).join('; ')}.`;
  });
  if (violations.length > LISTED) sentences.push(`${violations.length - LISTED} more are invalid.`);
  const errors = violations.map(({ error }) => error);
  return new ValidationFailedError(sentences.join(' '), errors);
}

function rowOf(shape: Shape, object: Properties): string | undefined {
  const keys = shape.primaryColumns.map((name) => object[name]);
  const isKnown = keys.length > 0 && keys.every((key) => key !== undefined);
  return isKnown ? `row ${keys.map(brief).join(', ')}` : undefined;
}

function causesOf({ constraints = {}, children = [] }: ValidationError): string[] {
  return [...Object.values(constraints), ...children.flatMap(causesOf)];
}
