import type { ValidationArguments } from 'class-validator';
import type { Metadata } from './rule-book';

/** A rule's message with class-validator's `$` tokens filled in. */
export function renderMessage(message: Metadata['message'], args: ValidationArguments): string {
  const template = typeof message === 'function' ? message(args) : message;
  const value: unknown = args.value;
  return template.replace(/\$(constraint(\d+)|value|property|target)/g, (token, name, position) => {
    if (name === 'property') return args.property;
    if (name === 'target') return args.targetName;
    if (name === 'value') {
      return ['string', 'number', 'boolean'].includes(typeof value) ? String(value) : token;
    }
    const index = Number(position) - 1;
    return index in (args.constraints ?? []) ? constraintText(args.constraints[index]) : token;
  });
}

function constraintText(constraint: unknown): string {
  if (Array.isArray(constraint)) return constraint.join(', ');
  return String(typeof constraint === 'symbol' ? constraint.description : constraint);
}
