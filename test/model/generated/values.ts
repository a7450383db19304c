import type { TestDatabase } from '../../support/databases';

export type Dialect = TestDatabase['name'];

/** An `instant` is a timestamptz or SQLite's datetime. A `localTime` is PostgreSQL's timestamp. */
export type Kind =
  | 'integer'
  | 'bigint'
  | 'decimal'
  | 'float'
  | 'text'
  | 'uuid'
  | 'boolean'
  | 'instant'
  | 'localTime'
  | 'date';

export const SCALE = 2;

// The second time doesn't exist on New York's clocks, and the last one falls twice on Berlin's.
const TIMES = [
  '2024-03-09T23:30:00.000Z',
  '2024-03-10T02:30:00.000Z',
  '2024-03-10T09:30:00.250Z',
  '2024-03-10T12:00:00.000Z',
  '2024-10-27T01:30:00.000Z',
];

/** Few values, so that rows tie and filters meet their bounds. Every collation orders them alike. */
export const VALUES: Record<Kind, string[]> = {
  integer: ['-3', '0', '1', '2', '5', '12'],
  bigint: ['-4', '20', '3000000000'],
  decimal: ['-1.25', '0.00', '0.10', '0.20', '7.00', '99.99'],
  float: ['-2.5', '1e-7', '0.1', '0.2', '0.30000000000000004', '0.3333333333333333', '1234.5678'],
  text: ['', 'a', 'ab', 'b', "o'k", 'z'],
  uuid: [],
  boolean: ['false', 'true'],
  instant: TIMES,
  localTime: TIMES,
  date: ['2023-12-31', '2024-01-01', '2024-03-10', '2024-10-27'],
};

/** Neighbours that a JavaScript number or Date can't tell apart. */
export const WIDE_INTEGERS = ['9007199254740992', '9007199254740993'];
export const MICROSECONDS = ['2024-03-10T12:00:00.000001Z', '2024-03-10T12:00:00.000999Z'];

export type KeyType = 'integer' | 'bigint' | 'text' | 'uuid' | 'composite';

const seven = (make: (index: number) => string[]) => Array.from({ length: 7 }, (_, i) => make(i));

/** Every key that a table's rows may have, in ascending order. */
export function keysOf(type: KeyType, dialect: Dialect): string[][] {
  const firstBigint = dialect === 'postgres' ? 2n ** 53n : 2n ** 32n;
  return {
    integer: seven((index) => [String(index)]),
    bigint: seven((index) => [String(firstBigint + BigInt(index))]),
    text: seven((index) => [['01', '1', 'a', 'b c', "it's", 'null', 'z'][index]]),
    uuid: seven((index) => [`0000000${index}-aaaa-4bbb-8ccc-dddddddddddd`]),
    composite: seven((index) => [String(index >> 1), index % 2 ? 'b' : 'a']),
  }[type];
}

/** The value as an application would hand it to TypeORM. */
export function toProperty(kind: Kind, value: string | null): unknown {
  if (value === null) return null;
  if (kind === 'integer' || kind === 'float') return Number(value);
  if (kind === 'instant' || kind === 'localTime') return new Date(value);
  return kind === 'boolean' ? value === 'true' : value;
}

export const quote = (text: string) => `'${text.replaceAll("'", "''")}'`;

export function isNumeric(kind: Kind): boolean {
  return ['integer', 'bigint', 'decimal', 'float'].includes(kind);
}

export function toLiteral(kind: Kind, value: string | null, dialect: Dialect): string {
  if (value === null) return 'NULL';
  if (isNumeric(kind) || kind === 'boolean') return value;
  const isSqliteTime = kind === 'instant' && dialect === 'sqlite';
  return quote(isSqliteTime ? value.replace('T', ' ').replace('Z', '') : value);
}
