import { isDecimal } from '../decimal';
import type { PropertyRules, Rule } from './rule-book';

const NUMBER_RULES = new Set<unknown>([
  ...['min', 'max', 'isPositive', 'isNegative'],
  ...['isInt', 'isNumber', 'isDivisibleBy'],
]);
const COMPARING_RULES = new Set<unknown>(['equals', 'notEquals', 'isIn', 'isNotIn']);
const TEXT_RULES = new Set<unknown>(['isDecimal', 'isNumberString', 'isCurrency']);
const EXACT_TYPES = new Set<unknown>(['bigint', 'int8', 'decimal', 'numeric']);

/**
 * Converts a value to the form that a built-in rule understands. For example, `@Max` accepts only
 * numbers, but an exact column holds a `Decimal` or, on PostgreSQL, a string.
 */
export function valueForRule(rule: Rule, { mapping }: PropertyRules, value: unknown): unknown {
  if (rule.isCustom || typeof value === 'number') return value;
  const { name } = rule.metadata;
  if (isDecimal(value)) {
    if (NUMBER_RULES.has(name) || COMPARING_RULES.has(name)) return value.toNumber();
    return TEXT_RULES.has(name) ? value.toFixed() : value;
  }
  const isExact = mapping?.kind === 'column' && EXACT_TYPES.has(mapping.options.type);
  const isNumeral = typeof value === 'string' && value.trim() !== '';
  return isExact && isNumeral && NUMBER_RULES.has(name) ? Number(value) : value;
}
