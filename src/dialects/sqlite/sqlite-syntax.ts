import { type Column, type Link, type Operand, type Table, isComputed } from '../../graph/model';
import { NUMERAL, isNumeric, typeNameOf } from '../../graph/value-type';
import { type Syntax, quote, quoteText, ref, refs } from '../sql/syntax';
import { type SqliteCodec, isBlob, isJsonb } from './sqlite-codec';
import { keyCollation } from './sqlite-collations';

/**
 * SQL functions that we register on our connection. Triggers can't use them, because other
 * programs' connections don't have them.
 */
export const FLOAT_SUM = 'typeorm_computed_sum';
export const PATCHED = 'typeorm_computed_patched';
export const COLLECT = 'typeorm_computed_collect';
export const RESPELLED = 'typeorm_computed_respelled';
export const LIST = 'typeorm_computed_list';
/** It fails the statement, as a value that doesn't fit its column would on another database. */
export const OUT_OF_RANGE = 'typeorm_computed_out_of_range';
/** SQLite has its own `unhex` only from 3.41. */
export const UNHEX = 'typeorm_computed_unhex';

/** SQL that assumes every value is in its usual spelling. */
export class SqliteSyntax implements Syntax {
  readonly parameter = '@first';
  readonly secondParameter = '@second';

  constructor(protected readonly codec: SqliteCodec) {}

  table({ metadata }: Table): string {
    return quote(metadata.tableName);
  }

  key({ columns, role }: Link, alias: string): string {
    const parts = columns.map((column) => {
      const value = ref(alias, column);
      // A position is compared with other rows' values, and never used to find its own row.
      return keyPart(column, role === 'position' ? this.operand(column, value) : value);
    });
    if (role) return `json_array(${parts.join(', ')})`;
    if (parts.length === 1) return parts[0];
    const complete = columns.map((column) => `${ref(alias, column)} IS NOT NULL`).join(' AND ');
    return `CASE WHEN ${complete} THEN json_array(${parts.join(', ')}) END`;
  }

  keyIn(link: Link, alias: string): string {
    const ofKeys = (value: string): string => `(SELECT ${value} FROM json_each(@first))`;
    if (!link.role) return `(${refs(alias, link)}) IN ${ofKeys(this.keyValues(link, 'value'))}`;

    const isAmong = `${this.key(link, alias)} IN ${ofKeys('value')}`;
    if (link.columns.length === 0) return isAmong;
    // IN finds no NULL. This test on the first column lets an index narrow the rows down all the same.
    const [lead, wanted] = [ref(alias, link.columns[0]), this.keyValue(link, 'value', 0)];
    const wantsNull = ofKeys('max(value ->> 0 IS NULL)');
    return `(${lead} IN ${ofKeys(wanted)} OR ${lead} IS NULL AND ${wantsNull}) AND ${isAmong}`;
  }

  keyValues(link: Link, key: string): string {
    return link.columns.map((_, index) => this.keyValue(link, key, index)).join(', ');
  }

  keyValue({ columns, role }: Link, key: string, index: number): string {
    const part = role || columns.length > 1 ? `(${key} ->> ${index})` : key;
    return isBlob(columns[index]) ? `${UNHEX}(${part})` : part;
  }

  dbValue(column: Column, value: string): string {
    return isJsonb(column) ? `json(${value})` : value;
  }

  lossless(column: Column, value: string): string {
    return this.dbValue(column, value);
  }

  operand(_column: Column, value: string): string {
    return value;
  }

  comparable(column: Column, value: string): string {
    const operand = this.operand(column, value);
    return this.codec.spellingOf(column)?.comparable?.(operand) ?? operand;
  }

  /** Two JSON texts that differ only in their spaces load as the same value. */
  distinct(column: Column, value: string): string {
    const isJson = /^(simple-)?json$/.test(typeNameOf(column.metadata));
    return isJson
      ? `iif(json_valid(${value}), json(${value}), ${value})`
      : this.comparable(column, value);
  }

  spellings(column: Column): readonly ((value: string) => string)[] {
    return this.codec.spellingOf(column)?.forms ?? [(value) => value];
  }

  fitsIndex(): string {
    return '';
  }

  limitIf(test: string, limit: number): string {
    return `iif(${test}, ${limit}, 0)`;
  }

  /** SQLite's own JSON functions would round a float to 15 digits. */
  list(query: string): string {
    return `(SELECT ${LIST}(item) FROM (${query}))`;
  }

  literal(column: Column, { value, isPattern }: Operand): string {
    if (value === null) return 'NULL';
    if (value instanceof Uint8Array) return `X'${Buffer.from(value).toString('hex')}'`;
    const text = (value as string | number).toString();
    // A trigger's OLD and NEW have no affinity, so a number must be written as one.
    const numeric = isNumeric(column.type) || typeNameOf(column.metadata) === 'boolean';
    if (numeric && NUMERAL.test(text)) return text;
    const spelling =
      column.type.kind === 'time' && !isPattern ? this.codec.spellingOf(column) : undefined;
    const time = spelling?.respell(text) as string | undefined;
    if (time) return spelling!.comparable?.(quoteText(time)) ?? quoteText(time);
    return text.split('\0').map(quoteText).join(' || char(0) || ');
  }

  ilike(value: string, pattern: string): string {
    return `upper(${value}) LIKE upper(${pattern})`;
  }

  sum(column: Column, value: string): string {
    if (column.type.kind !== 'exact') return `${FLOAT_SUM}(${value})`;
    return `sum(${units(column, value)}) || 'e-${column.type.scale}'`;
  }

  patched(table: Table, column: Column, alias: string): string {
    return `${PATCHED}(${this.key(table.key, alias)}, ${column.slot}, ${ref(alias, column)})`;
  }

  /** SQL that is true if any of these columns is in an unusual spelling. Empty if none can be. */
  anyUnusual(columns: readonly Column[], valueOf: (column: Column) => string): string {
    return columns
      .flatMap((column) => this.codec.spellingOf(column)?.isUnusual(valueOf(column)) ?? [])
      .join(' OR ');
  }
}

/** Slower SQL that handles values in any spelling. A malformed value reads as NULL. */
export class RespellingSyntax extends SqliteSyntax {
  /** The first argument of the `RESPELLED` function is an index into these. */
  readonly columns: Column[] = [];

  override operand(column: Column, value: string): string {
    // Text has one spelling, and would lose its collation inside a function.
    return isComputed(column) || column.type.kind === 'text'
      ? value
      : this.respelled(column, value);
  }

  /** An integer column may hold fractions here, so always use the sum that is exact for those. */
  override sum(_column: Column, value: string): string {
    return `${FLOAT_SUM}(${value})`;
  }

  isMalformed(column: Column, value: string): string {
    return `${value} IS NOT NULL AND ${this.respelled(column, value)} IS NULL`;
  }

  private respelled(column: Column, value: string): string {
    const isUnusual = this.anyUnusual([column], () => value);
    if (!isUnusual) return value;
    if (!this.columns.includes(column)) this.columns.push(column);
    return `iif(${isUnusual}, ${RESPELLED}(${this.columns.indexOf(column)}, ${value}), ${value})`;
  }
}

/** An exact column's value, in its usual spelling, as a whole number of its smallest units. */
export function units({ type }: Column, value: string): string {
  const scale = type.kind === 'exact' ? type.scale : 0;
  return scale > 0 ? `CAST(round(${value} * 1e${scale}) AS INTEGER)` : value;
}

function keyPart(column: Column, value: string): string {
  if (isBlob(column)) return `nullif(hex(${value}), '')`;
  return keyCollation(column)?.foldSql(value) ?? `CAST(${value} AS TEXT)`;
}
