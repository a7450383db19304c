import type { DataSource } from 'typeorm';
import type { Column, Link, Table } from '../../graph/table';
import { postgresSchemaOf } from '../../typeorm/postgres-driver';
import { type Syntax, quote, quoteText, ref, refs } from '../sql/syntax';
import type { PostgresCells } from './postgres-cells';

const TIMESTAMP_FORMAT = `YYYY-MM-DD"T"HH24:MI:SS.US`;

export class PostgresSyntax implements Syntax {
  readonly parameter = '$1::text';
  /** Where the journal and the trigger functions live. */
  readonly homeSchema: string;
  /** The data source names no schema, so its migrations must work in any, as TypeORM's do. */
  readonly followsSearchPath: boolean;

  constructor(
    dataSource: DataSource,
    private readonly cells: PostgresCells,
  ) {
    this.homeSchema = postgresSchemaOf(dataSource);
    this.followsSearchPath = !(dataSource.options as { schema?: string }).schema;
  }

  own(name: string): string {
    return this.followsSearchPath ? quote(name) : `${quote(this.homeSchema)}.${quote(name)}`;
  }

  table({ metadata: { schema, tableName } }: Table): string {
    return schema ? `${quote(schema)}.${quote(tableName)}` : quote(tableName);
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
      return `${ref(alias, first)} = ANY(${this.keyArray(`${this.cells.typeOf(first)}[]`)})`;
    }
    return `(${refs(alias, link)}) IN (SELECT ${this.keyValues(link, 'k')} FROM unnest($1::text[]) AS k)`;
  }

  keyValues({ table, columns }: Link, key: string): string {
    return columns
      .map((column, index) => {
        const text = columns.length > 1 ? `(${key}::json ->> ${index})` : key;
        if (!this.isEnum(column)) return `${text}::${this.cells.typeOf(column)}`;
        // The table's row type knows the enum's name, which TypeORM makes up.
        const json = `jsonb_build_object(${this.text(column.name)}, ${text})`;
        return `(jsonb_populate_record(NULL::${this.table(table)}, ${json})).${quote(column.name)}`;
      })
      .join(', ');
  }

  /** Times as text: a `Date` would drop the microseconds, and the session's settings don't matter. */
  cell(column: Column, value: string): string {
    const orInfinity = (text: string): string => `coalesce(${text}, ${value}::text)`;
    switch (this.cells.typeOf(column)) {
      case 'timestamp with time zone':
        return orInfinity(`to_char(${value} AT TIME ZONE 'UTC', '${TIMESTAMP_FORMAT}"Z"')`);
      case 'timestamp without time zone':
        return orInfinity(`to_char(${value}, '${TIMESTAMP_FORMAT}')`);
      case 'date':
        return orInfinity(`to_char(${value}, 'YYYY-MM-DD')`);
      default:
        return value;
    }
  }

  literal(column: Column, value: unknown): string {
    if (value === null) return 'NULL';
    // Against a bare number, an integer column can be compared with a fraction.
    if (typeof value === 'number' && column.type.kind === 'exact' && Number.isFinite(value)) {
      return String(value);
    }
    return this.text(this.cells.toText(column, value));
  }

  text(text: string): string {
    return text.includes('\\') ? `E${quoteText(text.replaceAll('\\', '\\\\'))}` : quoteText(text);
  }

  ilike(value: string, pattern: string): string {
    return `${value} ILIKE ${pattern}`;
  }

  /** Through text, a float becomes the decimal that it prints as, and adds up in any order. */
  sum(column: Column, value: string): string {
    return `sum(${column.type.kind === 'exact' ? value : `${value}::text::numeric`})::text`;
  }

  patched(table: Table, column: Column, alias: string): string {
    const patch = `coalesce($2::jsonb -> (${this.key(table.key, alias)}), '{}')`;
    return `(jsonb_populate_record(${alias}.*, ${patch})).${quote(column.name)}`;
  }

  protected keyArray(type: string): string {
    return `$1::${type}`;
  }

  private isEnum(column: Column): boolean {
    return this.cells.typeOf(column) === 'enum';
  }

  private keyPart(column: Column, value: string): string {
    const type = this.cells.typeOf(column);
    if (type === 'citext') return `lower(${value}::text)`;
    if (type === 'numeric') return `trim_scale(${value})::text`;
    return `${this.cell(column, value)}::text`;
  }
}

/** Hides the number of keys from the planner, which would otherwise never settle on one plan. */
export class PreparedSyntax extends PostgresSyntax {
  protected override keyArray(type: string): string {
    return `(SELECT $1::${type})::${type}`;
  }
}
