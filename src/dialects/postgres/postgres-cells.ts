import type { Driver } from 'typeorm';
import { Decimal } from '../../fields/decimal';
import { memoize } from '../../graph/collections';
import type { Column, Table } from '../../graph/table';
import type { CellCodec } from '../dialect';
import type { Cell, Key, Patch } from '../store';
import { checkInteger, unitsToText } from '../units';

const INTEGER_BITS: Partial<Record<string, number>> = { smallint: 16, integer: 32, bigint: 64 };

export class PostgresCells implements CellCodec {
  constructor(private readonly driver: Driver) {}

  /** The type's name without its length, which a cast would cut a value to. */
  readonly typeOf = memoize(({ metadata }: Column): string => {
    const name = this.driver.normalizeType(metadata);
    return (name === 'character' ? 'bpchar' : name) + (metadata.isArray ? '[]' : '');
  });

  fromPersistent(column: Column, value: unknown): Cell {
    const type = this.typeOf(column);
    if (type === 'boolean') return Boolean(value);
    if (type === 'json' || type === 'jsonb') return JSON.parse(value as string);
    if (type === 'real') return asSingle(Number(value));
    if (type === 'double precision') return Number(value);
    if (type === 'numeric') return new Decimal(value as string).toFixed();
    if (type === 'time without time zone') return String(value).replace(/^\d\d:\d\d$/, '$&:00');
    if (type === 'bigint[]')
      return (value as (number | null)[]).map((item) => item?.toString() ?? null);
    if (type === 'numeric[]')
      return (value as (string | null)[]).map((item) => (item === null ? null : Number(item)));
    if (type === 'uuid') return String(value).toLowerCase();
    if (type === 'bpchar') return String(value).padEnd(Number(column.metadata.length));
    if (type === 'enum[]') return arrayLiteral(value as unknown[]);
    // TypeORM 0.3 passes on text that is given for a timestamptz.
    const isTimeAsText = column.metadata.type === 'timestamptz' && typeof value === 'string';
    const time = isTimeAsText && Number.isFinite(Date.parse(value)) ? new Date(value) : value;
    return time instanceof Date ? timestampText(time, column, type) : value;
  }

  fromUnits(column: Column, units: bigint): Cell {
    const bits = INTEGER_BITS[this.typeOf(column)];
    if (bits) checkInteger(units, bits);
    if (bits && bits < 64) return Number(units);
    return unitsToText(units, column.type.kind === 'exact' ? column.type.scale : 0);
  }

  key({ key: { columns } }: Table, values: readonly unknown[]): Key {
    const parts = columns.map((column, index) => {
      const text = this.toText(column, values[index]);
      const type = this.typeOf(column);
      return type === 'citext' ? text.toLowerCase() : type === 'bpchar' ? text.trimEnd() : text;
    });
    return parts.length === 1 ? parts[0] : JSON.stringify(parts);
  }

  /** A persistent value as PostgreSQL reads it from a string. */
  toText(column: Column, value: unknown): string {
    if (value instanceof Uint8Array) return byteaText(value);
    if (Array.isArray(value)) return arrayLiteral(value);
    const type = this.typeOf(column);
    const verbatim = ['json', 'jsonb', 'bpchar'].includes(type);
    return String(verbatim ? value : this.fromPersistent(column, value));
  }

  /** The argument of `jsonb_populate_record`, which converts each value to its column's type. */
  toRecord({ changed, values }: Patch): Record<string, unknown> {
    const record: Record<string, unknown> = Object.create(null) as Record<string, unknown>;
    for (const { name, slot } of changed) {
      const cell = values[slot];
      record[name] = cell instanceof Uint8Array ? byteaText(cell) : cell;
    }
    return record;
  }
}

function byteaText(bytes: Uint8Array): string {
  return `\\x${Buffer.from(bytes).toString('hex')}`;
}

function arrayLiteral(items: readonly unknown[]): string {
  const element = (item: unknown): string => {
    const text = String(item);
    return /^$|^null$|[\s{},"\\]/i.test(text) ? `"${text.replace(/["\\]/g, '\\$&')}"` : text;
  };
  return `{${items.map(element).join()}}`;
}

/** The shortest decimal that names the same 32-bit float, which is how PostgreSQL prints it. */
function asSingle(value: number): number {
  const single = Math.fround(value);
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(single.toPrecision(digits));
    if (Math.fround(short) === single) return short;
  }
  return Number(single.toPrecision(9));
}

/** Without a zone, the driver writes and reads the local time. */
function timestampText(date: Date, { metadata }: Column, type: string): string {
  const step = 10 ** Math.max(0, 3 - (metadata.precision ?? 6));
  const zoned = type === 'timestamp with time zone';
  const offset = zoned ? 0 : date.getTimezoneOffset() * 60_000;
  const iso = new Date(Math.round(date.getTime() / step) * step - offset).toISOString();
  return iso.replace('Z', zoned ? '000Z' : '000');
}
