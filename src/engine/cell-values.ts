import { inspect, isDeepStrictEqual } from 'node:util';
import { Decimal } from 'decimal.js';
import type { Aggregated, Cell } from '../dialects/store';
import { unitsToText } from '../dialects/units';
import type { GetterField, RollupField } from '../graph/model';
import type { Column } from '../graph/table';
import { type ExactType, NUMERAL, isNumeric } from '../graph/value-type';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import type { Codecs } from './context';

const Exact = Decimal.clone({ defaults: true, precision: 100 });
const PLAIN_DECIMAL = /^(-?\d+)(?:\.(\d+))?$/;
const MEAN_DIGITS = 20;

/** A cell as `find` would put it in the property that `metadata` describes. */
export function loadedValue(
  { driver, cells }: Codecs,
  column: Column,
  cell: Cell,
  metadata: ColumnMetadata,
): unknown {
  return driver.prepareHydratedValue(cells.toDriver(column, cell), metadata);
}

export function scaleOf({ type }: Column): number {
  return (type as ExactType).scale;
}

/** A number as a count of units of 10^-scale, if it is exactly one. */
export function unitsOf(cell: Cell, scale: number): bigint | undefined {
  if (typeof cell === 'bigint') return cell * 10n ** BigInt(scale);
  if (typeof cell === 'number') {
    const units = Math.round(cell * 10 ** scale);
    return Number.isSafeInteger(units) && units / 10 ** scale === cell ? BigInt(units) : undefined;
  }
  const [, whole, fraction = ''] = (typeof cell === 'string' && PLAIN_DECIMAL.exec(cell)) || [];
  return whole && fraction.length <= scale
    ? BigInt(whole + fraction.padEnd(scale, '0'))
    : undefined;
}

/** The same, rounded half away from zero. */
export function roundedUnits(value: unknown, scale: number): bigint {
  const shifted = (): Decimal => finite(value).times(`1e${scale}`);
  return unitsOf(value, scale) ?? BigInt(shifted().toFixed(0, Decimal.ROUND_HALF_UP));
}

export function unitsCell(column: Column, units: bigint, { cells }: Codecs): Cell {
  const { precision, scale } = column.type as ExactType;
  if (precision !== undefined && (units < 0n ? -units : units).toString().length > precision) {
    throw new RangeError(
      `${unitsToText(units, scale)} doesn't fit decimal(${precision}, ${scale}); widen the column`,
    );
  }
  return cells.fromUnits(column, units);
}

export function getterCell(
  { column, metadata }: GetterField,
  result: unknown,
  codecs: Codecs,
): Cell {
  const value: unknown = codecs.driver.preparePersistentValue(result ?? null, metadata);
  if (value === null || value === undefined) return null;
  if (isNumeric(column.type)) return numberCell(column, value, codecs);
  if (column.type.kind !== 'text') return codecs.cells.fromPersistent(column, value);
  if (typeof value === 'object' && !Decimal.isDecimal(value)) {
    throw new TypeError(`${inspect(value)} is not text`);
  }
  return codecs.cells.fromPersistent(column, (value as string).toString());
}

export function rollupCell(field: RollupField, [, value, count]: Aggregated, codecs: Codecs): Cell {
  const { aggregate, column, operand } = field;
  if (value === null) return aggregate === 'sum' ? numberCell(column, 0, codecs) : null;
  if (aggregate === 'avg') {
    const mean = finite(value).dividedBy(finite(count));
    return numberCell(column, column.type.kind === 'exact' ? mean : mean.toSD(MEAN_DIGITS), codecs);
  }
  // SQLite lets an integer column hold 1.5, and so the least or greatest of it may be 1.5 too.
  if (typeof value === 'number' && isInteger(column) && isInteger(operand!)) return value;
  if (isNumeric(column.type)) return numberCell(column, value, codecs);
  return codecs.cells.fromOperand(column, operand!, value);
}

export function sameCell({ type }: Column, a: Cell, b: Cell): boolean {
  if (a === b) return true;
  if (a === null || b === null) return false;
  if (type.kind === 'exact') {
    const units = unitsOf(a, type.scale);
    return units !== undefined && units === unitsOf(b, type.scale);
  }
  if (type.kind === 'float' && typeof a === 'string' && typeof b === 'string') {
    return new Exact(a).equals(b);
  }
  return isDeepStrictEqual(a, b);
}

function numberCell(column: Column, value: unknown, codecs: Codecs): Cell {
  if (column.type.kind === 'exact') {
    return unitsCell(column, roundedUnits(value, column.type.scale), codecs);
  }
  return codecs.cells.fromPersistent(
    column,
    Number.isFinite(value) ? value : finite(value).toString(),
  );
}

function isInteger({ type }: Column): boolean {
  return type.kind === 'exact' && type.precision === undefined;
}

function finite(value: unknown): Decimal {
  const text = String(value);
  if (!NUMERAL.test(text)) {
    throw new TypeError(`${inspect(value)} is not a finite number`);
  }
  return new Exact(text);
}
