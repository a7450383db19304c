import { inspect } from 'node:util';
import type { Driver } from 'typeorm';
import { Decimal, isDecimalColumn } from '../fields/decimal';
import type { Column, Operand, Predicate } from './model';
import type { Refuse } from './property-path';
import { NUMERAL, isNumeric, typeNameOf } from './value-type';

const BOOLEANS: Partial<Record<string, boolean>> = { true: true, 1: true, false: false, 0: false };
const TIME_OF_DAY = /^\d\d?:\d\d/;
const ISO_DAY = /^\d{4}-\d\d-\d\d/;
const ISO_TIME = /^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?$/;
const INFINITY = /^-?infinity$/;
const WITH_ZONE = /:\d\d(\.\d+)? ?(Z|[-+]\d\d(:?\d\d)?)$/;

/** Checks a filter's constant against its column's type. A mismatch would match the wrong rows. */
export function parseOperand(
  op: Predicate['op'],
  column: Column,
  given: unknown,
  driver: Driver,
  refuse: Refuse,
): Operand {
  const { metadata, type } = column;
  const expect = (isRight: boolean, wanted: string): void => {
    if (!isRight) refuse(`is compared with ${inspect(given)}. Give it ${wanted}.`);
  };
  const bound = (value: unknown): Operand => ({
    given,
    value: driver.preparePersistentValue(value, metadata),
  });

  expect(given !== undefined && !Number.isNaN(given), 'a value, or use IsNull()');
  if (given === null) return bound(null);
  if (isDecimalColumn(metadata)) {
    expect(isNumber(given), 'a number');
    // Skip the column's transformer, which would round `MoreThan(0.005)` to the column's scale.
    return { given, value: new Decimal(given as string).toFixed() };
  }
  // We can't check the type here: only a transformer knows which types it accepts.
  if (metadata.transformer || metadata.isArray) {
    return { ...bound(given), isLocalTime: type.kind === 'time' && !holdsInstants(column, driver) };
  }
  if (op === 'like' || op === 'ilike') {
    expect(typeof given === 'string', 'a pattern as text');
    return { given, value: given, isPattern: true };
  }

  if (metadata.enum) {
    const members = metadata.enum.map(String);
    expect(isScalar(given) && members.includes(String(given)), `one of ${inspect(metadata.enum)}`);
  } else if (typeNameOf(metadata) === 'boolean') {
    const truth = isScalar(given) ? BOOLEANS[String(given)] : undefined;
    expect(truth !== undefined, 'true or false');
    return bound(truth);
  } else if (isNumeric(type)) {
    expect(isNumber(given), 'a number');
    if (Decimal.isDecimal(given)) return bound(given.toFixed());
  } else if (type.kind === 'text' || metadata.type === 'uuid') {
    expect(typeof given === 'string', 'text');
  } else if (type.kind === 'time') {
    expect(isTime(given, column), 'a valid Date, or a time as text');
    return timeOperand(column, given as Date | string, driver);
  }
  return bound(given);
}

/**
 * Builds the operand for a column of dates or times. It is the same in every time zone if the value
 * and the column both have a zone, or neither has. Otherwise it is marked `isLocalTime`.
 */
function timeOperand(column: Column, given: Date | string, driver: Driver): Operand {
  const bind = (time: unknown): unknown => driver.preparePersistentValue(time, column.metadata);
  const isInstant = typeof given !== 'string' || WITH_ZONE.test(given);
  if (typeof given === 'string' && INFINITY.test(given)) return { given, value: given };
  if (driver.normalizeType(column.metadata) === 'datetime' && !isInstant && ISO_TIME.test(given)) {
    // SQLite holds times as UTC text, and `find` compares them with the given text unconverted. So
    // we read that text as UTC too.
    return { given, value: bind(new Date(`${given.replace(' ', 'T')}Z`)) };
  }
  if (holdsInstants(column, driver)) {
    const instant = new Date(given);
    const isExact = isInstant && !Number.isNaN(instant.getTime());
    return { given, value: bind(isExact ? instant : given), isLocalTime: !isExact };
  }
  const value = bind(given);
  const isWallClock =
    typeof given === 'string' && (value === given || (!isInstant && ISO_DAY.test(given)));
  return isWallClock ? { given, value: given } : { given, value, isLocalTime: true };
}

function holdsInstants({ metadata }: Column, driver: Driver): boolean {
  return ['timestamp with time zone', 'datetime'].includes(driver.normalizeType(metadata));
}

function isScalar(value: unknown): value is string | number | boolean {
  return ['string', 'number', 'boolean'].includes(typeof value);
}

function isNumber(value: unknown): boolean {
  if (typeof value === 'string') return NUMERAL.test(value);
  return typeof value === 'number' || typeof value === 'bigint' || Decimal.isDecimal(value);
}

function isTime(value: unknown, { metadata }: Column): boolean {
  if (value instanceof Date) return !Number.isNaN(value.getTime());
  if (typeof value !== 'string') return false;
  if (/^time(?!stamp)/.test(typeNameOf(metadata))) return TIME_OF_DAY.test(value);
  return INFINITY.test(value) || (/\d{4}/.test(value) && !Number.isNaN(Date.parse(value)));
}
