import type { DataSource } from 'typeorm';
import { Decimal } from '../../fields/decimal';
import { memoize } from '../../graph/collections';
import { type Column, type Field, type Table, isComputed } from '../../graph/model';
import { postgresWritesDatesInUtc } from '../../typeorm/postgres-driver';
import type { ValueCodec } from '../dialect';
import type { DbValue, Key, Patch } from '../store';
import { checkInteger, unitsToText } from '../units';
import { asSingle, parameterText } from './postgres-text';

const INTEGER_BITS: Partial<Record<string, number>> = { smallint: 16, integer: 32, bigint: 64 };
const ZONED = 'timestamp with time zone';

/** The types, other than numbers, whose text PostgreSQL returns exactly as it was written. */
const VERBATIM = ['text', 'character varying', 'citext', 'enum', 'boolean', 'uuid'];

/** Turns the text of a column into what the application's own type parsers make of it. */
export type Parse = (column: Column, text: string) => unknown;

/**
 * The engine keeps computed columns and exact numbers as text that no type parser has touched,
 * because it compares, adds and writes them. Any other column is what the driver would give `find`.
 */
export class PostgresCodec implements ValueCodec {
  /** `ColumnParsers` sets this whenever rows are loaded. */
  parse: Parse = (_column, text) => text;

  constructor(private readonly dataSource: DataSource) {}

  /** The type's name without its length, because a cast to `varchar(10)` would cut a longer value. */
  readonly typeOf = memoize(({ metadata }: Column): string => {
    const name = this.dataSource.driver.normalizeType(metadata);
    return (name === 'character' ? 'bpchar' : name) + (metadata.isArray ? '[]' : '');
  });

  /** The column's `DbValue` is text, and `toDriver` parses it when the application needs the value. */
  readonly isKeptAsText = memoize(
    (column: Column): boolean =>
      isComputed(column) || column.type.kind === 'exact' || this.isSpatial(column),
  );

  isSpatial({ metadata }: Column): boolean {
    return this.dataSource.driver.spatialTypes.includes(metadata.type);
  }

  fromPersistent(column: Column, value: unknown): string {
    switch (this.typeOf(column)) {
      case 'boolean':
        return value ? 't' : 'f';
      case 'real':
        return String(asSingle(Number(value)));
      case 'double precision':
        return String(Number(value));
      case 'numeric':
        return new Decimal(String(value)).toFixed();
      case 'uuid':
        return String(value).toLowerCase();
      case ZONED: {
        // TypeORM 0.3 passes on text that is given for a timestamptz.
        const isTimeAsText = typeof value === 'string' && Number.isFinite(Date.parse(value));
        return parameterText(isTimeAsText ? new Date(value) : value, true);
      }
      default:
        return parameterText(value, postgresWritesDatesInUtc(this.dataSource));
    }
  }

  fromUnits(column: Column, units: bigint): DbValue {
    const bits = INTEGER_BITS[this.typeOf(column)];
    if (bits) checkInteger(units, bits);
    return unitsToText(units, column.type.kind === 'exact' ? column.type.scale : 0);
  }

  /** If only one of the two columns has a time zone, the time is converted in the zone that `find` assumes. */
  fromOperand(column: Column, operand: Column, dbValue: DbValue): DbValue {
    const text = dbValue as string;
    // Our UPDATE can't tell JSON's null from SQL's, and `find` can't either.
    if (text === 'null' && this.isDocument(column)) return null;
    if ((this.typeOf(column) === ZONED) === (this.typeOf(operand) === ZONED)) return text;
    const time = new Date(this.parse(operand, withShortOffset(text)) as Date | string);
    if (Number.isNaN(time.getTime())) return text;
    const microseconds = /\.\d{3}(\d+)/.exec(text)?.[1] ?? '';
    return this.fromPersistent(column, time).replace(
      /\.\d{3}/,
      (fraction) => fraction + microseconds,
    );
  }

  fromListed(operand: Column, text: string): string | boolean {
    const type = this.typeOf(operand);
    if (type === 'boolean') return text === 't';
    if (!type.startsWith('timestamp')) return text;
    // The text of a time with a zone depends on the session, and a list must not.
    const instant = type === ZONED ? new Date(text.replace(' ', 'T')).toJSON() : null;
    return instant ?? text.replace(' ', 'T');
  }

  readonly isRewritten = memoize((field: Field): boolean => {
    const { column } = field;
    const shapeOf = (each: Column): string =>
      [this.typeOf(each), each.metadata.precision, each.metadata.length].join();
    if (['exact', 'float'].includes(column.type.kind)) return false;
    if (VERBATIM.includes(this.typeOf(column))) return false;
    if (field.kind === 'getter' || this.typeOf(column) === 'json') return true;
    return shapeOf(field.operand!) !== shapeOf(column);
  });

  toDriver(column: Column, dbValue: DbValue): unknown {
    if (dbValue === null || !this.isKeptAsText(column)) return dbValue;
    const text = dbValue as string;
    if (column.type.kind === 'time') return this.parse(column, withShortOffset(text));
    return this.isSpatial(column) ? JSON.parse(text) : this.parse(column, text);
  }

  /** PostgreSQL enforces column types, so no value is malformed. */
  expectedInstead(): undefined {
    return undefined;
  }

  key({ key: { columns } }: Table, values: readonly unknown[]): Key {
    const parts = columns.map((column, index) => this.keyPart(column, values[index]));
    return parts.length === 1 ? parts[0] : JSON.stringify(parts);
  }

  /** The argument of `jsonb_populate_record`, which converts each value to its column's type. */
  toRecord({ changed, values }: Patch): string {
    const members = changed.map((column) => {
      const dbValue = values[column.slot] as string | null;
      const isDocument = dbValue !== null && this.isDocument(column);
      return `${JSON.stringify(column.name)}:${isDocument ? dbValue : JSON.stringify(dbValue)}`;
    });
    return `{${members.join()}}`;
  }

  private isDocument(column: Column): boolean {
    return /^jsonb?$/.test(this.typeOf(column));
  }

  /** The same text as `PostgresSyntax.key` gives in SQL. */
  private keyPart(column: Column, value: unknown): string {
    const type = this.typeOf(column);
    if (type === 'boolean') return String(Boolean(value));
    const text = this.fromPersistent(column, value);
    if (type === 'citext') return text.toLowerCase();
    if (type === 'bpchar') return text.trimEnd();
    if (type === 'time without time zone') return text.replace(/^\d\d:\d\d$/, '$&:00');
    if (!type.startsWith('timestamp')) return text;
    return text.replace(
      / (\S+\.\d{3})[-+].*/,
      (_, clock) => `T${clock}000${type === ZONED ? 'Z' : ''}`,
    );
  }
}

/** PostgreSQL writes '+01:00' in JSON, and '+01' for the driver. */
function withShortOffset(time: string): string {
  return time.replace(/(:\d\d(?:\.\d+)?[-+]\d\d):00( BC)?$/, '$1$2');
}
