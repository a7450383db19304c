import { inspect } from 'node:util';
import type { Malformed } from '../dialects/store';
import { ComputeError } from '../errors';
import { typedInputsOf } from '../graph/typed-inputs';
import type { Property } from '../graph/model';
import type { Agenda } from './agenda';
import type { Converters, Context } from './context';
import { Row } from './row';

/** An input holds a value that is not of its column's type. */
export class MalformedInput extends TypeError {
  readonly row: Row;
  readonly property: Property;
  readonly dbValue: unknown;

  constructor(malformed: Malformed, converters: Converters) {
    const { table, values, column, dbValue } = malformed;
    const row = new Row(table, values, 'none', 0);
    const entity =
      table.sources.find((source) => typedInputsOf(source).includes(column))?.entity ??
      table.metadata;
    const property = {
      entity,
      metadata: entity.findColumnWithDatabaseName(column.name) ?? column.metadata,
    };
    const expected = malformed.expected ?? converters.codec.expectedInstead(column, dbValue);
    super(
      `${row.describe(property, converters)} holds ${inspect(dbValue, { maxStringLength: 200 })}, which is not ${expected}`,
    );
    this.row = row;
    this.property = property;
    this.dbValue = dbValue;
  }
}

/** Fails a transaction that has written a malformed input. */
export async function refuseMalformed(context: Context, agenda: Agenda): Promise<void> {
  for (const [{ table, column }, keys] of agenda.checks) {
    const [malformed] =
      (await context.channel.store.findMalformed?.(table, column, [...keys])) ?? [];
    if (!malformed) continue;
    const cause = new MalformedInput(malformed, context);
    throw new ComputeError(
      `${cause.message}, and a stored field reads it. Write a value of the column's type, or null.`,
      { cause },
    );
  }
}
