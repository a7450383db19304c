import { Decimal } from 'decimal.js';
import { NUMERAL } from '../graph/value-type';

/** Enough for the largest double plus the smallest. */
const DIGITS = 1000;
const Wide = Decimal.clone({ defaults: true, precision: DIGITS });

/** Adds up each numeral as many times as its factor says. Undefined if one isn't finite, or the sum can't be exact. */
export function exactSum(
  parts: readonly (readonly [factor: number, numeral: string])[],
): string | undefined {
  let sum = new Wide(0);
  for (const [factor, numeral] of parts) {
    if (!NUMERAL.test(numeral)) return undefined;
    sum = sum.plus(new Wide(numeral).times(factor));
    if (Math.max(sum.e, 0) + sum.decimalPlaces() > DIGITS - 10) return undefined;
  }
  return sum.toFixed();
}
