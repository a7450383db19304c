import { inspect } from 'node:util';
import type { DbValue } from '../dialects/store';
import { unitsToText } from '../dialects/units';
import { aggregateOf } from '../graph/aggregates';
import type { ValueMaker } from '../graph/aggregates/aggregate';
import type { Column, RollupField } from '../graph/model';
import { isDecimalType, isNumeric, typeNameOf } from '../graph/value-type';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import type { Converters } from './context';
import { finite, numberToDbValue, roundedUnits } from './db-values';

const MEAN_DIGITS = 20;

export function rollupToDbValue(
  field: RollupField,
  results: readonly DbValue[],
  converters: Converters,
): DbValue {
  return aggregateOf(field).valueFrom(results, new RollupValues(field, converters));
}

class RollupValues implements ValueMaker<DbValue> {
  readonly none = null;

  constructor(
    private readonly field: RollupField,
    private readonly converters: Converters,
  ) {}

  number(value: unknown): DbValue {
    return numberToDbValue(this.field.column, value, this.converters);
  }

  mean(sum: unknown, count: unknown): DbValue {
    const mean = finite(sum).dividedBy(finite(count));
    return this.number(this.field.column.type.kind === 'exact' ? mean : mean.toSD(MEAN_DIGITS));
  }

  boolean(value: boolean): DbValue {
    return this.converters.codec.fromPersistent(this.field.column, value);
  }

  operand(value: unknown): DbValue {
    const { column, operand } = this.field;
    if (value === null || value === undefined) return null;
    // SQLite lets an integer column hold 1.5. If that is the value, store it without rounding.
    if (typeof value === 'number' && isInteger(column) && isInteger(operand!)) return value;
    if (isNumeric(column.type)) return this.number(value);
    return this.converters.codec.fromOperand(column, operand!, value);
  }

  list(json: unknown): DbValue {
    const { column, separator } = this.field;
    const { driver, codec } = this.converters;
    const items = (JSON.parse(json as string) as string[]).map((text) => this.item(text));
    if (separator !== undefined)
      return codec.fromPersistent(column, fitted(column, items.join(separator)));

    const broken = items.find((item) => item === '' || String(item).includes(','));
    if (broken !== undefined && typeNameOf(column.metadata) === 'simple-array')
      throw new RangeError(
        `a simple-array can't hold ${inspect(broken)}; use the type 'simple-json'`,
      );
    const untransformed = Object.create(column.metadata, { transformer: {} }) as ColumnMetadata;
    return codec.fromPersistent(column, driver.preparePersistentValue(items, untransformed));
  }

  /** An item is the same on every database. A number that a double might change stays text. */
  private item(text: string): string | number | boolean {
    const operand = this.field.operand!;
    const { type, metadata } = operand;
    if (!isNumeric(type)) {
      const member = metadata.enum?.find((each) => String(each) === text);
      return member ?? this.converters.codec.fromListed(operand, text);
    }
    if (type.kind === 'exact' && type.precision !== undefined)
      return unitsToText(roundedUnits(text, type.scale), type.scale);
    const exact = finite(text);
    if (
      isDecimalType(metadata) ||
      (type.kind === 'exact' && exact.abs().gt(Number.MAX_SAFE_INTEGER))
    )
      return exact.toFixed();
    return exact.toNumber();
  }
}

/** SQLite would store a text that is too long, and PostgreSQL's error wouldn't name the row. */
function fitted({ metadata: { length } }: Column, text: string): string {
  const most = Number(length || Infinity);
  const size = text.length > most ? [...text].length : 0;
  if (size > most)
    throw new RangeError(
      `its ${size} characters don't fit a length of ${most}; widen the column, or set a limit`,
    );
  return text;
}

function isInteger({ type }: Column): boolean {
  return type.kind === 'exact' && type.precision === undefined;
}
