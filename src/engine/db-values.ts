import { inspect, isDeepStrictEqual } from 'node:util';
import { Decimal } from 'decimal.js';
import type { DbValue } from '../dialects/store';
import { unitsToText } from '../dialects/units';
import type { Column, GetterField } from '../graph/model';
import { type ExactType, NUMERAL, isDecimalType, isNumeric } from '../graph/value-type';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import type { Converters } from './context';

const Exact = Decimal.clone({ defaults: true, precision: 100 });
const PLAIN_DECIMAL = /^(-?\d+)(?:\.(\d+))?$/;

/** Converts a database value to what `find` would put in the property that `metadata` describes. */
export function loadedValue(
  { driver, codec }: Converters,
  column: Column,
  dbValue: DbValue,
  metadata: ColumnMetadata,
): unknown {
  return driver.prepareHydratedValue(codec.toDriver(column, dbValue), metadata);
}

export function scaleOf({ type }: Column): number {
  return (type as ExactType).scale;
}

/**
 * Converts a number to units of 10^-scale, so that 12.5 at scale 2 is 1250n. Returns undefined if
 * it isn't a whole number of units.
 */
export function unitsOf(dbValue: DbValue, scale: number): bigint | undefined {
  if (typeof dbValue === 'bigint') return dbValue * 10n ** BigInt(scale);
  if (typeof dbValue === 'number') {
    const units = Math.round(dbValue * 10 ** scale);
    return Number.isSafeInteger(units) && units / 10 ** scale === dbValue
      ? BigInt(units)
      : undefined;
  }
  const [, whole, fraction = ''] =
    (typeof dbValue === 'string' && PLAIN_DECIMAL.exec(dbValue)) || [];
  return whole && fraction.length <= scale
    ? BigInt(whole + fraction.padEnd(scale, '0'))
    : undefined;
}

/** Like `unitsOf`, but rounds half away from zero. */
export function roundedUnits(value: unknown, scale: number): bigint {
  const shifted = (): Decimal => finite(value).times(`1e${scale}`);
  return unitsOf(value, scale) ?? BigInt(shifted().toFixed(0, Decimal.ROUND_HALF_UP));
}

export function unitsToDbValue(column: Column, units: bigint, { codec }: Converters): DbValue {
  const { precision, scale } = column.type as ExactType;
  if (precision !== undefined && (units < 0n ? -units : units).toString().length > precision) {
    throw new RangeError(
      `${unitsToText(units, scale)} doesn't fit decimal(${precision}, ${scale}); widen the column`,
    );
  }
  return codec.fromUnits(column, units);
}

export function getterToDbValue(
  { column, metadata }: GetterField,
  result: unknown,
  converters: Converters,
): DbValue {
  const value: unknown = converters.driver.preparePersistentValue(result ?? null, metadata);
  if (value === null || value === undefined) return null;
  if (isNumeric(column.type)) return numberToDbValue(column, value, converters);
  if (column.type.kind !== 'text') return converters.codec.fromPersistent(column, value);
  if (typeof value === 'object' && !Decimal.isDecimal(value)) {
    throw new TypeError(`${inspect(value)} is not text`);
  }
  return converters.codec.fromPersistent(column, (value as string).toString());
}

export function sameDbValue({ type, metadata }: Column, a: DbValue, b: DbValue): boolean {
  if (a === b) return true;
  if (a === null || b === null) return false;
  if (type.kind === 'exact') {
    if (typeof a === 'number' && typeof b === 'number') return false;
    const units = unitsOf(a, type.scale);
    return units !== undefined && units === unitsOf(b, type.scale);
  }
  if (type.kind === 'float' && typeof a === 'string' && typeof b === 'string') {
    // PostgreSQL prints the double 1e23 as 9.999999999999999e22.
    return isDecimalType(metadata) ? new Exact(a).equals(b) : Number(a) === Number(b);
  }
  return isDeepStrictEqual(a, b);
}

export function numberToDbValue(column: Column, value: unknown, converters: Converters): DbValue {
  if (column.type.kind === 'exact') {
    return unitsToDbValue(column, roundedUnits(value, column.type.scale), converters);
  }
  return converters.codec.fromPersistent(
    column,
    Number.isFinite(value) ? value : finite(value).toString(),
  );
}

export function finite(value: unknown): Decimal {
  const text = String(value);
  if (!NUMERAL.test(text)) {
    throw new TypeError(`${inspect(value)} is not a finite number`);
  }
  return new Exact(text);
}
