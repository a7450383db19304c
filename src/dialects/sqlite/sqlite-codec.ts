import { inspect } from 'node:util';
import type { Driver } from 'typeorm';
import { memoize } from '../../graph/collections';
import type { Column, Table } from '../../graph/model';
import { isBoolean, isNumeric, typeNameOf } from '../../graph/value-type';
import type { ValueCodec } from '../dialect';
import type { DbValue, Key } from '../store';
import { checkInteger } from '../units';
import { keyCollation } from './sqlite-collations';
import { type Spelling, spellingOf } from './sqlite-spellings';

/** Values stay as SQLite holds them. An integer is a `bigint` only if a double can't hold it. */
export class SqliteCodec implements ValueCodec {
  readonly spellingOf = memoize(
    (column: Column): Spelling | null => spellingOf(column, this.driver) ?? null,
  );

  /** @param loadsBigInts The application has turned on better-sqlite3's `defaultSafeIntegers`. */
  constructor(
    private readonly driver: Driver,
    private readonly loadsBigInts: boolean,
  ) {}

  fromPersistent(column: Column, value: unknown): DbValue {
    const { type, metadata } = column;
    if (type.kind === 'time') return this.respelled(column, value);
    // A json column has numeric affinity, so SQLite keeps the document '5' as a number.
    const jsonNumber = metadata.type === 'json' && /^-?\d/.test(value as string);
    if (type.kind === 'float' && !holdsOnlyDoubles(column) && /^-?\d{16,18}$/.test(String(value))) {
      return narrowed(BigInt(value as string));
    }
    return typeof value === 'boolean' || type.kind === 'float' || jsonNumber
      ? Number(value)
      : value;
  }

  fromUnits({ type }: Column, units: bigint): DbValue {
    const number = Number(units);
    if (Number.isSafeInteger(number))
      return type.kind === 'exact' ? number / 10 ** type.scale : number;
    checkInteger(units, 64);
    return units;
  }

  fromOperand(column: Column, operand: Column, dbValue: DbValue): DbValue {
    const { driver } = this;
    const isAlike = typeNameOf(operand.metadata) === typeNameOf(column.metadata);
    if (isAlike || column.type.kind !== 'time') return dbValue;
    const time: unknown = driver.prepareHydratedValue(dbValue, operand.metadata);
    return this.fromPersistent(column, driver.preparePersistentValue(time, column.metadata));
  }

  fromListed({ metadata }: Column, text: string): string | boolean {
    if (isBoolean(metadata)) return text !== '0';
    if (this.driver.normalizeType(metadata) !== 'datetime') return text;
    return new Date(`${text.replace(' ', 'T').replace('Z', '')}Z`).toISOString();
  }

  isRewritten(): boolean {
    return false;
  }

  toDriver(column: Column, dbValue: DbValue): unknown {
    if (!this.loadsBigInts) return typeof dbValue === 'bigint' ? Number(dbValue) : dbValue;
    return Number.isSafeInteger(dbValue) && !holdsOnlyDoubles(column)
      ? BigInt(dbValue as number)
      : dbValue;
  }

  expectedInstead(column: Column, dbValue: DbValue): string | undefined {
    if (dbValue === null || dbValue === undefined) return undefined;
    const spelling = this.spellingOf(column);
    return spelling && spelling.respell(dbValue) === undefined ? spelling.expected : undefined;
  }

  isMisspelled(column: Column, dbValue: DbValue): boolean {
    const hasSpellings = column.type.kind === 'time' || isBoolean(column.metadata);
    return hasSpellings && this.spellingOf(column)?.respell(dbValue!) !== dbValue;
  }

  key({ key: { columns } }: Table, values: readonly unknown[]): Key {
    const parts = columns.map((column, index) => keyPart(column, values[index]));
    return parts.length === 1 ? parts[0] : JSON.stringify(parts);
  }

  /** Puts a result into the usual spelling. Aggregates assume that computed columns are in it. */
  private respelled(column: Column, value: unknown): DbValue {
    const spelling = this.spellingOf(column);
    const dbValue = spelling ? spelling.respell(value!) : value;
    if (dbValue === undefined)
      throw new TypeError(`${inspect(value)} is not ${spelling!.expected}`);
    return dbValue;
  }
}

export function narrowed(dbValue: DbValue): DbValue {
  if (typeof dbValue !== 'bigint') return dbValue;
  const number = Number(dbValue);
  return Number.isSafeInteger(number) ? number : dbValue;
}

export function isJsonb({ metadata }: Column): boolean {
  return metadata.type === 'jsonb';
}

export function isBlob({ metadata }: Column): boolean {
  return /^(blob|buffer|uint8array)$/.test(typeNameOf(metadata));
}

/** The column has SQLite's REAL affinity. Any other column of numbers keeps 5.0 as the integer 5. */
function holdsOnlyDoubles({ metadata }: Column): boolean {
  return /real|floa|doub/.test(typeNameOf(metadata));
}

function keyPart(column: Column, value: unknown): string {
  if (isBlob(column))
    return Buffer.from(value as Uint8Array)
      .toString('hex')
      .toUpperCase();
  const text = String(value);
  if (isNumeric(column.type) && text.includes('.')) return String(Number(text));
  return keyCollation(column)?.fold(text) ?? text;
}
