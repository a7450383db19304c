import type { ClientBase } from 'pg';
import type { Column, Table } from '../../graph/model';
import { ref } from '../sql/syntax';
import type { Values } from '../store';
import type { Parse, PostgresCodec } from './postgres-codec';

type TypeParsers = Pick<ClientBase, 'getTypeParser'>;

const [REAL, DOUBLE] = [700, 701];

/** A `min` or `max` may need to parse a time before any row of its table has been loaded. */
const TIME_TYPES: Partial<Record<string, number>> = {
  date: 1082,
  'timestamp without time zone': 1114,
  'timestamp with time zone': 1184,
};

/**
 * The last value of a loaded row `t`: `extra_float_digits`, and the oid of each column's type as it
 * is at that moment. `coalesce` turns a domain into its base type, which is what the driver is told.
 */
export function columnTypesSql(table: Table): string {
  const types = columnsOf(table).map(
    (each) => `pg_typeof(coalesce(${ref('t', each)}, NULL))::oid::bigint`,
  );
  return `ARRAY[current_setting('extra_float_digits')::bigint, ${types.join(', ')}]::text`;
}

/** Rows are loaded as text. This gives the text to the type parsers that the application has set. */
export class ColumnParsers {
  private readonly types = new Map<Column, number>();
  private extraFloatDigits = 1;

  constructor(private readonly codec: PostgresCodec) {}

  /** Takes `columnTypesSql` off each row, and parses the columns that the engine doesn't keep as text. */
  parseRows(table: Table, rows: Values[], parsers: TypeParsers): Values[] {
    if (rows.length === 0) return rows;
    const columns = columnsOf(table);
    this.noteTypes(columns, rows[0].at(-1) as string);
    this.codec.parse = this.parseWith(parsers);

    for (const row of rows) row.pop();
    for (const column of columns) {
      if (this.codec.isKeptAsText(column)) continue;
      const { slot } = column;
      const parse = parserOf(parsers, this.types.get(column)!);
      for (const row of rows) if (row[slot] !== null) row[slot] = parse(row[slot] as string);
    }
    return rows;
  }

  private noteTypes(columns: readonly Column[], array: string): void {
    const [extraFloatDigits, ...types] = array.slice(1, -1).split(',').map(Number);
    this.extraFloatDigits = extraFloatDigits;
    columns.forEach((column, index) => this.types.set(column, types[index]));
  }

  private parseWith(parsers: TypeParsers): Parse {
    return (column, text) => {
      const type = this.types.get(column) ?? TIME_TYPES[this.codec.typeOf(column)];
      if (type === undefined) return text;
      return parserOf(parsers, type)(this.extraFloatDigits > 0 ? text : this.asSent(type, text));
    };
  }

  /** The engine has every digit of a float, but under `extra_float_digits = 0` the driver gets fewer. */
  private asSent(type: number, text: string): string {
    if (type !== REAL && type !== DOUBLE) return text;
    const [value, digits] = type === REAL ? [Math.fround(Number(text)), 6] : [Number(text), 15];
    return String(Number(value.toPrecision(Math.max(1, digits + this.extraFloatDigits))));
  }
}

function columnsOf({ slots }: Table): Column[] {
  return slots.filter((slot) => slot.is === 'column');
}

function parserOf(parsers: TypeParsers, type: number): (text: string) => unknown {
  return parsers.getTypeParser(type) as (text: string) => unknown;
}
