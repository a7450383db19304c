import type { Column, Table } from '../../graph/model';
import type { Parse } from './postgres-codec';
import type { PostgresClient } from './postgres-client';
import type { PostgresSyntax } from './postgres-syntax';

type TypeId = Parameters<Awaited<ReturnType<PostgresClient['parsers']>>['getTypeParser']>[0];

const [REAL, DOUBLE] = [700, 701];

/** Finds the application's type parser for a column, which the driver chooses by the oid of its type. */
export class ColumnParsers {
  private readonly known = new Set<Table>();
  private readonly types = new Map<Column, TypeId>();
  private extraFloatDigits = 1;

  constructor(
    private readonly syntax: PostgresSyntax,
    private readonly tables: readonly Table[],
  ) {}

  /** A migration may have changed the types. */
  forget(): void {
    this.known.clear();
  }

  async of(table: Table, client: PostgresClient): Promise<Parse> {
    if (!this.known.has(table)) await this.lookUp(client);
    const parsers = await client.parsers();
    return (column, text) => {
      const type = this.types.get(column);
      if (type === undefined) return text;
      const parse = parsers.getTypeParser(type) as (text: string) => unknown;
      return parse(this.extraFloatDigits > 0 ? text : this.asSent(type, text));
    };
  }

  /** The engine has every digit of a float, but under `extra_float_digits = 0` the driver gets fewer. */
  private asSent(type: number, text: string): string {
    if (type !== REAL && type !== DOUBLE) return text;
    const [value, digits] = type === REAL ? [Math.fround(Number(text)), 6] : [Number(text), 15];
    return String(Number(value.toPrecision(Math.max(1, digits + this.extraFloatDigits))));
  }

  /** The driver is told the base type of a domain. */
  private async lookUp(client: PostgresClient): Promise<void> {
    const rows = await client.all<string[]>(
      `SELECT place::text, attname::text, coalesce(nullif(typbasetype, 0), atttypid)::text, current_setting('extra_float_digits')
      FROM unnest(${this.syntax.oids(this.tables)}) WITH ORDINALITY AS given (id, place)
      JOIN pg_attribute ON attrelid = id AND attnum > 0 JOIN pg_type ON pg_type.oid = atttypid`,
    );
    for (const [place, name, type, extraFloatDigits] of rows) {
      const table = this.tables[Number(place) - 1];
      const column = table.slots.find((slot) => slot.is === 'column' && slot.name === name);
      if (column?.is === 'column') this.types.set(column, Number(type));
      this.known.add(table);
      this.extraFloatDigits = Number(extraFloatDigits);
    }
  }
}
