import type { DataSource } from 'typeorm';
import type { Probe } from '../../graph/indexes';
import type { Branch, Column, Link, Operand, Table } from '../../graph/model';
import { columnsReadBy } from '../../graph/trigger-specs';
import { NUMERAL, isNumeric } from '../../graph/value-type';
import { postgresSchemaOf } from '../../typeorm/postgres-driver';
import { type Syntax, equalLinks, quote, quoteText, ref, refs } from '../sql/syntax';
import type { PostgresCodec } from './postgres-codec';

const TIMESTAMP_FORMAT = `YYYY-MM-DD"T"HH24:MI:SS.US`;
/** The longest text that a probe's index holds. It has room for several. */
const MOST_BYTES_INDEXED = 500;

export class PostgresSyntax implements Syntax {
  readonly parameter = '$1::text';
  readonly secondParameter = '$2::text';
  /** SQL for the keys that a statement is about. */
  protected readonly keyList: string = '$1::text[]';
  /** The statement that locks rows with their ancestors gives up beyond this many. */
  readonly longestLineage?: number;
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

  /**
   * On a path of several steps, `OFFSET 0` keeps PostgreSQL from joining whole tables once for each
   * owner. A lone step goes without it, so that `min` and `max` can stop at the first row.
   */
  pathStep(path: readonly Branch[], depth: number): string {
    const { table, origin } = path[depth - 1];
    // A role may be granted only some columns of a table. Our updates need all of one with stored fields.
    const read = columnsReadBy(path[depth - 1]).map((column) => ref('t', column));
    const columns = table.fields.length > 0 ? '*' : read.join(', ');
    const joined = this.probe('t', origin.hop.to, `t${depth - 1}`, origin.hop.from);
    const fence = path.length > 1 ? ' OFFSET 0' : '';
    return `LATERAL (SELECT ${columns} FROM ${this.table(table)} AS t WHERE ${joined}${fence})`;
  }

  /**
   * Matches rows to one outer row through an index. If one folder has 40,000 entries, the statistics
   * say that every folder has, and PostgreSQL would scan the table for each. The redundant range
   * makes it expect 200 times fewer rows.
   */
  probe(alias: string, link: Link, outer: string, outerLink: Link): string {
    const equal = equalLinks(alias, link, outer, outerLink);
    if (link === link.table.key) return equal;
    const bound = ref(outer, outerLink.columns.at(-1)!);
    return `${equal} AND ${ref(alias, link.columns.at(-1)!)} BETWEEN ${bound} AND ${bound}`;
  }

  key({ columns, role }: Link, alias: string): string {
    const parts = columns.map((column) => this.keyPart(column, ref(alias, column)));
    const list = parts.join(', ');
    if (role)
      return `array_to_json(ARRAY[${parts.map((part) => `${part} COLLATE "C"`).join(', ')}]::text[])::text`;
    if (parts.length === 1) return parts[0];
    return `CASE WHEN num_nulls(${list}) = 0 THEN array_to_json(ARRAY[${list}])::text END`;
  }

  keyIn(link: Link, alias: string): string {
    const [first] = link.columns;
    const ofKeys = (value: string): string => `(SELECT ${value} FROM unnest(${this.keyList}) AS k)`;
    if (link.role) {
      const isAmong = `${this.key(link, alias)} IN ${ofKeys('k')}`;
      if (!first) return isAmong;
      // ANY finds no NULL. This test on the first column lets an index narrow the rows down all the same.
      const [lead, wanted] = [ref(alias, first), this.keyValue(link, 'k', 0)];
      const wantsNull = ofKeys('bool_or(k::json ->> 0 IS NULL)');
      return `(${lead} = ANY(ARRAY${ofKeys(wanted)}) OR ${lead} IS NULL AND ${wantsNull}) AND ${isAmong}`;
    }
    if (link.columns.length === 1 && !this.isEnum(first)) {
      return `${ref(alias, first)} = ANY(${this.keyArray(`${this.codec.typeOf(first)}[]`)})`;
    }
    return `(${refs(alias, link)}) IN ${ofKeys(this.keyValues(link, 'k'))}`;
  }

  keyValues(link: Link, key: string): string {
    return link.columns.map((_, index) => this.keyValue(link, key, index)).join(', ');
  }

  keyValue({ table, columns, role }: Link, key: string, index: number): string {
    const column = columns[index];
    const text = role || columns.length > 1 ? `(${key}::json ->> ${index})` : key;
    if (!this.isEnum(column)) return `${text}::${this.codec.typeOf(column)}`;
    // The table's row type knows the enum's name, which TypeORM makes up.
    const json = `jsonb_build_object(${this.text(column.name)}, ${text})`;
    return `(jsonb_populate_record(NULL::${this.table(table)}, ${json})).${quote(column.name)}`;
  }

  dbValue(column: Column, value: string): string {
    return this.codec.isKeptAsText(column) ? this.lossless(column, value) : sentText(value);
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
    return isNumeric(column.type) ? `${value}::text` : sentText(value);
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

  spellings(): readonly ((value: string) => string)[] {
    return [(value) => value];
  }

  /** An index entry holds about 2,700 bytes, and a longer one would fail the application's write. */
  fitsIndex({ rows, columns }: Probe, valueOf: (column: Column) => string): string {
    const { hop } = rows.origin;
    const indexedAnyway = [...rows.table.key.columns, ...(hop.to.role ? [] : hop.to.columns)];
    const isShort = ({ metadata: { length } }: Column): boolean =>
      length !== '' && 4 * Number(length) <= MOST_BYTES_INDEXED;
    return columns
      .filter(
        (each) => each.type.kind === 'text' && !isShort(each) && !indexedAnyway.includes(each),
      )
      .map((column) => `coalesce(octet_length(${valueOf(column)}), 0) <= ${MOST_BYTES_INDEXED}`)
      .join(' AND ');
  }

  list(query: string): string {
    return `array_to_json(ARRAY(${query}))::text`;
  }

  literal(column: Column, { value }: Operand): string {
    if (value === null) return 'NULL';
    // Unquoted, 1.5 can be compared with an integer column. As '1.5' it would have to be an integer.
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

  /** A float is summed as the decimal that it prints as, so the order of the rows can't change the sum. */
  sum(column: Column, value: string): string {
    return `sum(${column.type.kind === 'exact' ? value : `(${this.lossless(column, value)})::numeric`})::text`;
  }

  patched(table: Table, column: Column, alias: string): string {
    const patch = `coalesce($2::jsonb -> (${this.key(table.key, alias)}), '{}')`;
    return `(jsonb_populate_record(ROW(${alias}.*)::${this.table(table)}, ${patch})).${quote(column.name)}`;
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

/** The text that the driver would be sent. A cast would trim a `char` and spell out a boolean. */
function sentText(value: string): string {
  return `CASE WHEN num_nulls(${value}) = 0 THEN concat(${value}) END`;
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

/** For prepared statements, whose parameters and results must keep their types whatever DDL runs. */
export class PreparedSyntax extends PostgresSyntax {
  /** An outdated plan may scan the whole table for each ancestor. */
  override readonly longestLineage = 64;

  /** @param keyList An array of text that the statement finds for itself, in place of its first parameter. */
  constructor(
    dataSource: DataSource,
    codec: PostgresCodec,
    protected override readonly keyList = '$1::text[]',
  ) {
    super(dataSource, codec);
  }

  override key(link: Link, alias: string): string {
    return asFixedText(super.key(link, alias));
  }

  override dbValue(column: Column, value: string): string {
    return this.codec.isKeptAsText(column)
      ? this.lossless(column, value)
      : asFixedText(sentText(value));
  }

  override lossless(column: Column, value: string): string {
    return asFixedText(super.lossless(column, value));
  }

  override list(query: string): string {
    return asFixedText(super.list(query));
  }

  /** The subquery hides the number of keys from the planner, so that it settles on one plan. */
  protected override keyArray(type: string): string {
    return `(SELECT ${this.keyList}::${type})::${type}`;
  }
}

/** Text takes its collation from its column, and PostgreSQL counts that as part of a result's type. */
function asFixedText(value: string): string {
  return `((${value})::text COLLATE "C")`;
}
