import { Decimal } from 'decimal.js';
import type { Driver } from 'typeorm';
import type { Column, RollupField, RunningField } from '../../graph/model';
import { type ExactType, typeNameOf } from '../../graph/value-type';
import type { DbValue } from '../store';

/**
 * SQLite lets any column hold any value. Triggers and aggregates handle the usual spelling of a
 * type in plain SQL, such as 1 for true. Another spelling, such as 'true', is converted in
 * JavaScript by `respell`. A value that can't be converted is malformed.
 */
export interface Spelling {
  /** What a value must be, for error messages. */
  readonly expected: string;
  /** SQL that is true for a value in an unusual spelling, and false or NULL for any other. */
  readonly isUnusual: (value: string) => string;
  /** The value in the usual spelling, or `undefined` if it is malformed. */
  readonly respell: (dbValue: NonNullable<DbValue>) => DbValue;
  /** SQL that makes equal the usual spellings of one value, such as '09:30' and '09:30:00'. */
  readonly comparable?: (value: string) => string;
  /** SQL for each of those spellings, as `Syntax.spellings` describes them. */
  readonly forms?: readonly ((value: string) => string)[];
}

/** SQLite keeps a decimal in a double, which holds this many digits exactly. */
export const EXACT_DIGITS = 15;

const DAY = '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9]';
const MINUTE = '[0-2][0-9]:[0-5][0-9]';
const SECOND = `${MINUTE}:[0-5][0-9]`;

export function spellingOf(column: Column, driver: Driver): Spelling | undefined {
  const { type, metadata } = column;
  if (type.kind === 'exact')
    return type.precision === undefined ? integers(column) : decimals(type);
  if (type.kind === 'float') return FLOATS;
  if (type.kind === 'text') return TEXTS;
  const name = typeNameOf(metadata);
  if (name === 'datetime') return datetimes(column, driver);
  return { boolean: BOOLEANS, date: DATES, time: TIMES }[name];
}

function integers(column: Column): Spelling {
  // A rollup can't accept a fraction such as 1.5 here in two cases. TypeORM truncates it when it
  // loads a column of type Number. And an exact sum would have to round its total, after which
  // adding deltas would give the wrong result.
  const isCut = column.metadata.type === Number;
  const isSummedExactly = (field: RollupField | RunningField): boolean =>
    field.operand === column &&
    (field.kind === 'running' || field.aggregate === 'sum') &&
    field.column.type.kind === 'exact';
  const mustBeWhole = column.readers.some(
    ({ field }) => field.kind !== 'getter' && (isCut || isSummedExactly(field)),
  );
  return {
    expected: mustBeWhole ? 'a whole number' : 'a number',
    isUnusual: (value) => `typeof(${value}) NOT IN ('integer', 'null')`,
    respell(dbValue) {
      const isWhole = typeof dbValue === 'bigint' || Number.isSafeInteger(dbValue);
      return isWhole || (Number.isFinite(dbValue) && !mustBeWhole) ? dbValue : undefined;
    },
  };
}

/** A value with too many places is rounded, as it is on loading and as PostgreSQL would on writing. */
function decimals({ scale }: ExactType): Spelling {
  const digits = EXACT_DIGITS - scale;
  const [limit, unit] = [10 ** digits, 10 ** scale];
  return {
    expected: `a number with at most ${digits} digits before the point`,
    isUnusual: (value) =>
      `NOT (${value} BETWEEN -1e${digits} AND 1e${digits} AND round(${value} * 1e${scale}) / 1e${scale} = ${value})`,
    respell(dbValue) {
      const number = isNumber(dbValue) ? Number(dbValue) : NaN;
      if (!(Math.abs(number) <= limit)) return undefined;
      if (Math.round(number * unit) / unit === number) return number;
      return new Decimal(number).toDecimalPlaces(scale, Decimal.ROUND_HALF_UP).toNumber();
    },
  };
}

const FLOATS: Spelling = {
  expected: 'a number',
  isUnusual: (value) => `typeof(${value}) IN ('text', 'blob')`,
  respell: (dbValue) => (isNumber(dbValue) ? dbValue : undefined),
};

const TEXTS: Spelling = {
  expected: 'text',
  isUnusual: (value) => `typeof(${value}) = 'blob'`,
  respell: (dbValue) => (dbValue instanceof Uint8Array ? undefined : dbValue),
};

/** TypeORM loads every value that is truthy in JavaScript as true. */
const BOOLEANS: Spelling = {
  expected: 'a boolean',
  isUnusual: (value) => `${value} NOT IN (0, 1)`,
  respell: (dbValue) => (dbValue instanceof Uint8Array ? undefined : Number(Boolean(dbValue))),
};

/**
 * There are two usual spellings: TypeORM writes milliseconds, and SQLite's `datetime('now')`
 * doesn't. Both sort correctly as text.
 */
function datetimes({ metadata }: Column, driver: Driver): Spelling {
  const untransformed = Object.create(metadata, { transformer: {} }) as Column['metadata'];
  return {
    expected: 'a date and time',
    isUnusual: (value) =>
      `NOT (${isLike(value, `${DAY} ${SECOND}.[0-9][0-9][0-9]`, `${DAY} ${SECOND}`)} ` +
      `AND ${isRealDay(value)} AND substr(${value}, 12, 2) < '24')`,
    comparable: (value) => `substr(${value} || '.000', 1, 23)`,
    forms: shortAndLong(19, '.000'),
    respell(dbValue) {
      // Require a year, because JavaScript would parse even 'room 12' as a date.
      if (typeof dbValue !== 'string' || !/\d{4}/.test(dbValue)) return undefined;
      const time = driver.prepareHydratedValue(dbValue, untransformed) as Date;
      const iso = time.toJSON() as string | null;
      if (!iso || !/^\d{4}-/.test(iso)) return undefined;
      const microseconds = (/:\d\d\.\d{3}(\d{1,3})/.exec(dbValue)?.[1] ?? '').padEnd(3, '0');
      // Without a zone, TypeORM would load a time with more than three places as local.
      return iso.replace('T', ' ').replace('Z', microseconds === '000' ? '' : `${microseconds}Z`);
    },
  };
}

/** If a date column holds a date and a time, only the date counts, as on PostgreSQL. */
const DATES: Spelling = {
  expected: 'a date',
  isUnusual: (value) => `NOT (${isLike(value, DAY)} AND ${isRealDay(value)})`,
  respell(dbValue) {
    const day =
      typeof dbValue === 'string' && /^(\d{4}-\d\d-\d\d)($|[T ]\d\d:\d\d)/.exec(dbValue)?.[1];
    return day && new Date(day).toJSON()?.startsWith(day) ? day : undefined;
  },
};

const TIMES: Spelling = {
  expected: 'a time of day',
  isUnusual: (value) => `NOT (${isLike(value, SECOND, MINUTE)} AND substr(${value}, 1, 2) < '24')`,
  comparable: (value) => `iif(length(${value}) = 5, ${value} || ':00', ${value})`,
  forms: shortAndLong(5, ':00'),
  respell(dbValue) {
    const parts =
      typeof dbValue === 'string' && /^(\d\d?:[0-5]?\d(?::[0-5]?\d)?)(\.\d+)?$/.exec(dbValue);
    if (!parts) return undefined;
    const clock = parts[1].replace(/\b\d\b/g, '0$&');
    // The lookbehind tries each run of zeros once, which keeps the search linear.
    const time = clock + (parts[2] ?? '').replace(/\.?(?<!0)0*$/, '');
    return time <= '24:00:00' ? time : undefined;
  },
};

/** The spellings of a time that may be cut to `length` where it ends in `zeros`. */
function shortAndLong(length: number, zeros: string): Spelling['forms'] {
  return [
    (value) =>
      `iif(substr(${value}, ${length + 1}) IN ('', '${zeros}'), substr(${value}, 1, ${length}), NULL)`,
    (value) => `iif(length(${value}) = ${length}, ${value} || '${zeros}', ${value})`,
  ];
}

function isNumber(dbValue: DbValue): boolean {
  return typeof dbValue === 'number' || typeof dbValue === 'bigint';
}

function isLike(value: string, ...patterns: string[]): string {
  const matches = patterns.map((pattern) => `${value} GLOB '${pattern}'`).join(' OR ');
  return `typeof(${value}) <> 'blob' AND (${matches})`;
}

/**
 * SQL that checks the month and the day. It avoids SQLite's date functions, because programs that
 * share the file may use versions of SQLite that answer differently.
 */
function isRealDay(value: string): string {
  const [month, day] = [`substr(${value}, 6, 2)`, `substr(${value}, 9, 2)`];
  const february = `iif(substr(${value}, 1, 4) % 4, '28', '29')`;
  const last = `CASE WHEN ${month} = '02' THEN ${february} WHEN ${month} IN ('04', '06', '09', '11') THEN '30' ELSE '31' END`;
  return `${month} BETWEEN '01' AND '12' AND ${day} BETWEEN '01' AND ${last}`;
}
