import { ValidationError } from 'class-validator';
import type { FindOperator, ValueTransformer } from 'typeorm';
import { ValidationFailedError } from '../errors';
import { Decimal, isDecimal } from './decimal';
import { brief } from './platform';

// Stricter than decimal.js, which also takes '0x1f', '1_000' and 'NaN'.
const NUMERAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** Converts between the values of one `decimal(precision, scale)` column and the database. */
export class DecimalTransformer implements ValueTransformer {
  constructor(
    readonly precision: number,
    readonly scale: number,
    private readonly owner?: { readonly entity: string; readonly property: string },
  ) {}

  /** A copy whose errors name the column. */
  of(entity: string, property: string): DecimalTransformer {
    return new DecimalTransformer(this.precision, this.scale, { entity, property });
  }

  to(value: unknown): unknown {
    // A function is an SQL expression, as in `increment`.
    if (value === null || value === undefined || typeof value === 'function') return value;
    // TypeORM 0.3 hands over the operators in the criteria of an update or a delete.
    if (isFindOperator(value)) {
      value.transformValue(this);
      return value;
    }
    if (Array.isArray(value)) return value.map((item) => this.to(item));
    return this.round(value).toFixed(this.scale);
  }

  from(value: unknown): unknown {
    if (value === null || value === undefined) return value;
    if (Array.isArray(value)) return value.map((item) => this.from(item));
    // We don't check the range here, so that a row which is already invalid still loads.
    const source = typeof value === 'bigint' ? String(value) : (value as string | number);
    if (typeof source === 'string' && !NUMERAL.test(source)) return new Decimal(NaN);
    return this.toScale(new Decimal(source));
  }

  /** The value as the column would hold it. */
  normalise(value: unknown): unknown {
    if (value === null || value === undefined) return value;
    return Array.isArray(value) ? value.map((item) => this.normalise(item)) : this.round(value);
  }

  private round(value: unknown): Decimal {
    const exact = this.parse(value);
    if (!exact.isFinite()) throw this.refusal(value, 'must be a finite number');
    const rounded = this.toScale(exact);
    if (rounded.isZero()) return rounded.isNegative() ? rounded.abs() : rounded;
    const digits = this.precision - this.scale;
    if (rounded.e < digits) return rounded;
    throw this.refusal(
      value,
      `overflows decimal(${this.precision}, ${this.scale}), which holds ${digits} digits before the point; use a smaller value or raise the precision`,
    );
  }

  private parse(value: unknown): Decimal {
    if (isDecimal(value)) return value.constructor === Decimal ? value : new Decimal(value);
    if (typeof value === 'number') return new Decimal(value);
    if (typeof value === 'bigint') return new Decimal(String(value));
    if (typeof value === 'string' && NUMERAL.test(value)) return new Decimal(value);
    throw this.refusal(
      value,
      "is not a decimal number; give a Decimal, a number, or digits with a point, such as '1.50'",
    );
  }

  private toScale(value: Decimal): Decimal {
    return value.decimalPlaces() > this.scale
      ? value.toDecimalPlaces(this.scale, Decimal.ROUND_HALF_UP)
      : value;
  }

  private refusal(value: unknown, cause: string): ValidationFailedError {
    const { owner } = this;
    const property = owner?.property ?? 'value';
    const subject = owner ? `${owner.entity}.${property}` : 'A decimal column';
    const error = Object.assign(new ValidationError(), {
      property,
      value,
      children: [],
      constraints: { decimal: `${property} ${cause}` },
    });
    const message = `${subject} can't be ${brief(value)}: ${property} ${cause}.`;
    return new ValidationFailedError(message, [error]);
  }
}

/** TypeORM's own `InstanceChecker` is missing from the shim that front ends put in TypeORM's place. */
function isFindOperator(value: unknown): value is FindOperator<unknown> {
  const mark = (value as { '@instanceof'?: symbol })['@instanceof'];
  return mark === Symbol.for('FindOperator') || mark === Symbol.for('EqualOperator');
}
