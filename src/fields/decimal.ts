import type { ColumnOptions } from 'typeorm';
import { DefinitionError } from '../errors';
import { DecimalTransformer } from '../reactive/decimal-transformer';
import { describeDecimal } from '../reactive/objects/class-transformer';
import { extendStructuredClone } from '../reactive/structured-clone';

export { Decimal } from '../reactive/decimal';

/**
 * Column options for exact numbers with `precision` digits, `scale` of them after the point.
 * They are read as `Decimal` on every database. Numbers and strings are accepted on the way in,
 * and are rounded half away from zero.
 *
 * @example
 * \@Column({ ...decimal(14, 2), default: 0 })
 * budget!: Decimal;
 */
export function decimal(precision: number, scale: number): ColumnOptions {
  const isWhole = Number.isInteger(precision) && Number.isInteger(scale);
  if (!isWhole || precision < 1 || scale < 0 || scale > precision) {
    throw new DefinitionError(
      `decimal(${precision}, ${scale}) is not a column type. Give the number of digits in all, then how many of them follow the point, as in decimal(14, 2).`,
    );
  }
  extendStructuredClone();
  describeDecimal();
  const transformer = new DecimalTransformer(precision, scale);
  return { type: 'decimal', precision, scale, transformer };
}

export function isDecimalColumn(column: { transformer?: unknown }): boolean {
  return column.transformer instanceof DecimalTransformer;
}
