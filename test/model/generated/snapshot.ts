import DecimalJs from 'decimal.js';
import type { DataSource, QueryRunner } from 'typeorm';
import type { Case } from './case';
import type { Loaded } from './formulas';
import { type Column, columnsOf, sqlNames } from './schema';
import { type Dialect, type Kind, SCALE, isNumeric } from './values';

export const Exact = DecimalJs.clone({ defaults: true, precision: 100 });

/** A value as the database holds it. Times are exact numbers too: seconds since 1970. */
export type Value = DecimalJs | string | boolean | null;

export interface Row {
  readonly values: Record<string, Value>;
  /** The same row as stock TypeORM loads it. A junction table has none. */
  readonly loaded?: Loaded;
}

export type Snapshot = Record<string, Row[]>;

/** Reads every table with the stock data source, on a transaction's connection if one is given. */
export async function takeSnapshot(
  { schema, dialect }: Case,
  stock: DataSource,
  runner?: QueryRunner,
): Promise<Snapshot> {
  const read = async (table: string, order = '') => {
    const columns = columnsOf(schema, table);
    const selected = columns.map((column) => `${lossless(column, dialect)} AS "${column.name}"`);
    const rows: Loaded[] = await (runner ?? stock).query(
      `SELECT ${selected} FROM "${table}" t ${order}`,
    );
    return rows.map((row) =>
      Object.fromEntries(columns.map(({ name, kind }) => [name, decode(kind, row[name], dialect)])),
    );
  };

  const snapshot: Snapshot = {};
  for (const { name, key } of schema.tables) {
    const rows = await read(name, `ORDER BY ${sqlNames(key, 't.')}`);
    const loaded = await stock
      .createQueryBuilder<Loaded>(name, 't', runner)
      .withDeleted()
      .callListeners(false)
      .orderBy(Object.fromEntries(key.map((column) => [`t.${column.name}`, 'ASC' as const])))
      .getMany();
    expect(loaded).toHaveLength(rows.length);
    snapshot[name] = rows.map((values, index) => ({ values, loaded: loaded[index] }));
  }
  for (const { junction } of schema.relations) {
    if (junction)
      snapshot[junction.name] = (await read(junction.name)).map((values) => ({ values }));
  }
  return snapshot;
}

/** An expression that no type parser or session setting changes. */
function lossless({ name, kind }: Column, dialect: Dialect): string {
  const column = `t."${name}"`;
  if (dialect === 'sqlite') {
    return `iif(typeof(${column}) = 'integer', CAST(${column} AS TEXT), ${column})`;
  }
  if (kind === 'float') return `encode(float8send(${column}), 'hex')`;
  if (kind === 'instant' || kind === 'localTime') return `extract(epoch FROM ${column})::text`;
  return `${column}::text`;
}

function decode(kind: Kind, raw: unknown, dialect: Dialect): Value {
  if (raw === null) return null;
  const text = String(raw);
  if (dialect === 'postgres') {
    if (kind === 'float') return new Exact(Buffer.from(text, 'hex').readDoubleBE());
    return kind === 'instant' || kind === 'localTime' ? new Exact(text) : parse(kind, text);
  }
  if (kind === 'boolean') return text !== '0';
  if (kind === 'decimal') return new Exact(text).toDecimalPlaces(SCALE);
  if (kind !== 'instant') return parse(kind, text);
  return parse(kind, text.replace(' ', 'T') + (/(Z|[+-]\d\d:\d\d)$/.test(text) ? '' : 'Z'));
}

/** Takes text in the spelling of `VALUES`. */
export function parse(kind: Kind, text: string): Value {
  if (isNumeric(kind)) return new Exact(text);
  if (kind === 'instant' || kind === 'localTime') return new Exact(Date.parse(text)).div(1000);
  return kind === 'boolean' ? text === 'true' : text;
}
