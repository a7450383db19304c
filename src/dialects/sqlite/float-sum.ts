import { Decimal } from 'decimal.js';

/** Enough digits for the largest double plus the smallest. */
const Exact = Decimal.clone({ defaults: true, precision: 700 });
const MICROS = 1e6;
/** Below this, a count of millionths has at most 15 digits, so it is what the double prints as. */
const FAST_LIMIT = 1e15;

/**
 * Adds doubles as the decimals that they print as. So 0.1 + 0.2 is 0.3, in any order of rows and
 * on every database.
 */
export class FloatSum {
  private micros = 0;
  private rest: Decimal | undefined;
  private empty = true;

  add(value: unknown): this {
    if (typeof value !== 'number' && typeof value !== 'bigint') return this;
    this.empty = false;
    if (typeof value === 'bigint') return this.addSlowly(value.toString());
    const micros = Math.round(value * MICROS);
    const fast = Math.abs(micros) < FAST_LIMIT && micros / MICROS === value;
    if (!fast || !Number.isSafeInteger(this.micros + micros)) return this.addSlowly(value);
    this.micros += micros;
    return this;
  }

  total(): string | null {
    if (this.empty) return null;
    const fast = `${this.micros}e-6`;
    return this.rest?.plus(fast).toString() ?? fast;
  }

  private addSlowly(value: number | string): this {
    this.rest = this.rest?.plus(value) ?? new Exact(value);
    return this;
  }
}
