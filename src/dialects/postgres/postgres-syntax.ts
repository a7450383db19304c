import type { DataSource } from 'typeorm';
import type { Column, Link, Operand, Table } from '../../graph/model';
import { NUMERAL, isNumeric } from '../../graph/value-type';
import { postgresSchemaOf } from '../../typeorm/postgres-driver';
import { type Syntax, quote, quoteText, ref, refs } from '../sql/syntax';
import type { PostgresCodec } from './postgres-codec';

const TIMESTAMP_FORMAT = `YYYY-MM-DD"T"HH24:MI:SS.US`;

export class PostgresSyntax implements Syntax {
  readonly parameter = '$1::text';
  /** Where the journal and the trigger functions live, unless the search path is changed. */
  readonly homeSchema: string;
  /** The data source names no schema, so its migrations must work in any, as TypeORM's do. */
  readonly followsSearchPath: boolean;

  constructor(
    private readonly dataSource: DataSource,
    protected readonly codec: PostgresCodec,
    private readonly omitsHomeSchema = false,
  ) {
    this.homeSchema = postgresSchemaOf(dataSource);
    this.followsSearchPath = !(dataSource.options as { schema?: string }).schema;
  }

  /** For the bodies of functions, which must go on working once their schema has been renamed. */
  inOwnSchema(): PostgresSyntax {
    return new PostgresSyntax(this.dataSource, this.codec, true);
  }

  own(name: string): string {
    return this.followsSearchPath ? quote(name) : `${quote(this.homeSchema)}.${quote(name)}`;
  }

  table({ metadata: { schema, tableName } }: Table): string {
    const isOmitted = this.omitsHomeSchema && !this.followsSearchPath && schema === this.homeSchema;
    return schema && !isOmitted ? `${quote(schema)}.${quote(tableName)}` : quote(tableName);
  }

  key({ columns }: Link, alias: string): string {
    const parts = columns.map((column) => this.keyPart(column, ref(alias, column)));
    if (parts.length === 1) return parts[0];
    const list = parts.join(', ');
    return `CASE WHEN num_nulls(${list}) = 0 THEN array_to_json(ARRAY[${list}])::text END`;
  }

  keyIn(link: Link, alias: string): string {
    const [first] = link.columns;
    if (link.columns.length === 1 && !this.isEnum(first)) {
      return `${ref(alias, first)} = ANY(${this.keyArray(`${this.codec.typeOf(first)}[]`)})`;
    }
    return `(${refs(alias, link)}) IN (SELECT ${this.keyValues(link, 'k')} FROM unnest($1::text[]) AS k)`;
  }

  keyValues({ table, columns }: Link, key: string): string {
    return columns
      .map((column, index) => {
        const text = columns.length > 1 ? `(${key}::json ->> ${index})` : key;
        if (!this.isEnum(column)) return `${text}::${this.codec.typeOf(column)}`;
        // The table's row type knows the enum's name, which TypeORM makes up.
        const json = `jsonb_build_object(${this.text(column.name)}, ${text})`;
        return `(jsonb_populate_record(NULL::${this.table(table)}, ${json})).${quote(column.name)}`;
      })
      .join(', ');
  }

  dbValue(column: Column, value: string): string {
    return this.codec.isLoadedAsText(column) ? this.lossless(column, value) : value;
  }

  lossless(column: Column, value: string): string {
    const type = this.codec.typeOf(column);
    if (type === 'text') return value;
    if (type === 'real' || type === 'double precision') return floatText(type, value);
    // JSON has times in ISO form, whatever the session's DateStyle.
    if (/^(date|timestamp .*zone)$/.test(type))
      return `replace(to_json(${value}) #>> '{}', 'T', ' ')`;
    if (this.codec.isSpatial(column)) {
      const { precision } = column.metadata;
      return `ST_AsGeoJSON(${value}${precision ? `, ${precision}` : ''})`;
    }
    // A cast to text would trim a `char` and spell out a boolean. `concat` gives what the driver gets.
    return isNumeric(column.type)
      ? `${value}::text`
      : `CASE WHEN ${value} IS NOT NULL THEN concat(${value}) END`;
  }

  operand(_column: Column, value: string): string {
    return value;
  }

  comparable(_column: Column, value: string): string {
    return value;
  }

  distinct(_column: Column, value: string): string {
    return value;
  }

  literal(column: Column, { value }: Operand): string {
    if (value === null) return 'NULL';
    // Against a bare number, an integer column can be compared with a fraction.
    const numeral = typeof value === 'number' || typeof value === 'string' ? String(value) : '';
    if (column.type.kind === 'exact' && NUMERAL.test(numeral)) return numeral;
    return this.text(this.codec.fromPersistent(column, value));
  }

  /** The entities' tables as an array of oids, with NULL for one that is missing. */
  oids(tables: readonly Table[]): string {
    return `ARRAY[${tables.map((table) => `to_regclass(${this.text(this.table(table))})`).join(', ')}]::oid[]`;
  }

  text(text: string): string {
    return text.includes('\\') ? `E${quoteText(text.replaceAll('\\', '\\\\'))}` : quoteText(text);
  }

  ilike(value: string, pattern: string): string {
    return `${value} ILIKE ${pattern}`;
  }

  /** Through text, a float becomes the decimal that it prints as, and adds up in any order. */
  sum(column: Column, value: string): string {
    return `sum(${column.type.kind === 'exact' ? value : `(${this.lossless(column, value)})::numeric`})::text`;
  }

  patched(table: Table, column: Column, alias: string): string {
    const patch = `coalesce($2::jsonb -> (${this.key(table.key, alias)}), '{}')`;
    return `(jsonb_populate_record(${alias}.*, ${patch})).${quote(column.name)}`;
  }

  protected keyArray(type: string): string {
    return `$1::${type}`;
  }

  private isEnum(column: Column): boolean {
    return this.codec.typeOf(column) === 'enum';
  }

  protected keyPart(column: Column, value: string): string {
    const type = this.codec.typeOf(column);
    if (type === 'citext') return `lower(${value}::text)`;
    if (type === 'numeric') return `trim_scale(${value})::text`;
    if (type === 'bytea') return `(E'\\\\x' || encode(${value}, 'hex'))`;
    // A key must be the same text under every session's settings.
    const orInfinity = (text: string): string => `coalesce(${text}, ${value}::text)::text`;
    switch (type) {
      case 'timestamp with time zone':
        return orInfinity(`to_char(${value} AT TIME ZONE 'UTC', '${TIMESTAMP_FORMAT}"Z"')`);
      case 'timestamp without time zone':
        return orInfinity(`to_char(${value}, '${TIMESTAMP_FORMAT}')`);
      case 'date':
        return orInfinity(`to_char(${value}, 'YYYY-MM-DD')`);
      case 'real':
      case 'double precision':
        return floatText(type, value);
      default:
        return `${value}::text`;
    }
  }
}

/** The shortest text that reads back as the same float, even where `extra_float_digits` would round it. */
function floatText(type: 'real' | 'double precision', value: string): string {
  const isExact = `(SELECT current_setting('extra_float_digits')::integer > 0)`;
  const digits = type === 'real' ? [6, 7, 8, 9] : [15, 16, 17];
  const tries = [
    `${value}::text`,
    ...digits.map(
      (count) => `trim_scale(to_char(${value}, '9.${'9'.repeat(count - 1)}EEEE')::numeric)::text`,
    ),
  ];
  const arms = tries.slice(0, -1).map((text) => `WHEN ${text}::${type} = ${value} THEN ${text}`);
  return `CASE WHEN ${isExact} THEN ${value}::text ${arms.join(' ')} ELSE ${tries.at(-1)} END`;
}

/** Hides the number of keys from the planner, which would otherwise never settle on one plan. */
export class PreparedSyntax extends PostgresSyntax {
  protected override keyArray(type: string): string {
    return `(SELECT $1::${type})::${type}`;
  }
}
