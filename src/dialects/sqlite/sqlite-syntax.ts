import type { Column, Link } from '../../graph/table';
import { isNumeric, typeNameOf } from '../../graph/value-type';
import { type Syntax, quote, quoteText, ref, refs } from '../sql/syntax';

/** Functions of the library's own connection. Triggers never use them: other programs lack them. */
export const FLOAT_SUM = 'typeorm_computed_sum';
export const PATCHED = 'typeorm_computed_patched';

const NUMBER = /^-?\d+(\.\d+)?(e[-+]?\d+)?$/i;

export const sqliteSyntax: Syntax = {
  table: ({ metadata }) => quote(metadata.tableName),
  parameter: '@first',

  key({ columns }, alias) {
    const parts = columns.map((column) => keyPart(column, ref(alias, column)));
    if (parts.length === 1) return parts[0];
    const complete = columns.map((column) => `${ref(alias, column)} IS NOT NULL`).join(' AND ');
    return `CASE WHEN ${complete} THEN json_array(${parts.join(', ')}) END`;
  },

  keyIn: (link, alias) =>
    `(${refs(alias, link)}) IN (SELECT ${keyValues(link, 'value')} FROM json_each(@first))`,

  keyValues,

  cell(column, value) {
    if (isJsonb(column)) return `json(${value})`;
    if (column.type.kind !== 'exact' || column.type.precision !== undefined) return value;
    // The driver would round an integer that a double can't hold.
    const limit = Number.MAX_SAFE_INTEGER;
    return isWide(column)
      ? `iif(${value} BETWEEN -${limit} AND ${limit}, ${value}, CAST(${value} AS TEXT))`
      : value;
  },

  literal(column, value) {
    if (value === null) return 'NULL';
    if (value instanceof Uint8Array) return `X'${Buffer.from(value).toString('hex')}'`;
    const text = (value as string | number).toString();
    // A trigger's OLD and NEW have no affinity, so a number must be written as one.
    const numeric = isNumeric(column.type) || typeNameOf(column.metadata) === 'boolean';
    if (numeric && NUMBER.test(text)) return text;
    return text.split('\0').map(quoteText).join(' || char(0) || ');
  },

  ilike: (value, pattern) => `upper(${value}) LIKE upper(${pattern})`,

  sum(column, value) {
    if (column.type.kind !== 'exact') return `${FLOAT_SUM}(${value})`;
    return `sum(${units(column, value)}) || 'e-${column.type.scale}'`;
  },

  patched(table, column, alias) {
    const key = sqliteSyntax.key(table.key, alias);
    return `${PATCHED}(${key}, ${column.slot}, ${ref(alias, column)})`;
  },
};

/** An exact column's value as a whole number of its smallest units. */
export function units({ type }: Column, value: string): string {
  const scale = type.kind === 'exact' ? type.scale : 0;
  return scale > 0
    ? `CAST(round(${value} * 1e${scale}) AS INTEGER)`
    : `CASE typeof(${value}) WHEN 'integer' THEN ${value} ELSE CAST(round(${value}) AS INTEGER) END`;
}

export function isJsonb({ metadata }: Column): boolean {
  return metadata.type === 'jsonb';
}

export function isBlob({ metadata }: Column): boolean {
  return /^(blob|buffer|uint8array)$/.test(typeNameOf(metadata));
}

export function ignoresCase({ metadata }: Column): boolean {
  return (metadata.referencedColumn ?? metadata).collation?.toUpperCase() === 'NOCASE';
}

function isWide(column: Column): boolean {
  return column.writers.length > 0 || /big|int8/.test(typeNameOf(column.metadata));
}

function keyPart(column: Column, value: string): string {
  if (isBlob(column)) return `nullif(hex(${value}), '')`;
  return ignoresCase(column) ? `lower(${value})` : `CAST(${value} AS TEXT)`;
}

function keyValues({ columns }: Link, key: string): string {
  return columns
    .map((column, index) => {
      const part = columns.length > 1 ? `${key} ->> ${index}` : key;
      return isBlob(column) ? `unhex(${part})` : part;
    })
    .join(', ');
}
