import type { ColumnMetadata } from '../typeorm/metadata-types';

/** Whole numbers, and decimals with a fixed scale. */
export interface ExactType {
  readonly kind: 'exact';
  readonly scale: number;
  /** Absent for the integer types. */
  readonly precision?: number;
}

/** `float` is any number without a fixed scale; `other` has no order that databases agree on. */
export type ValueType = ExactType | { readonly kind: 'float' | 'text' | 'time' | 'other' };

/** Stricter than `Number`, which also takes '', '0x1f' and 'Infinity'. */
export const NUMERAL = /^[-+]?(\d+(?:\.\d*)?|\.\d+)(e[-+]?\d{1,3})?$/i;

const INTEGER = /^(unsigned big |tiny|small|medium|big)?int(eger|2|4|8)?$/;
const DECIMAL = /^(decimal|numeric)$/;
const FLOAT = /^(float[48]?|real|double( precision)?)$/;
const TEXT = /char|text|clob/;
const TIME = /^(date|time)/;

export function typeNameOf({ type }: ColumnMetadata): string {
  if (typeof type === 'string') return type;
  if (type === Number) return 'integer';
  if (type === String) return 'varchar';
  return type === Date ? 'datetime' : type.name.toLowerCase();
}

export function valueTypeOf(column: ColumnMetadata): ValueType {
  const name = typeNameOf(column);
  if (column.isArray) return { kind: 'other' };
  if (INTEGER.test(name)) return { kind: 'exact', scale: 0 };
  if (DECIMAL.test(name) && typeof column.precision === 'number') {
    return { kind: 'exact', scale: column.scale ?? 0, precision: column.precision };
  }
  if (DECIMAL.test(name) || FLOAT.test(name)) return { kind: 'float' };
  if (TEXT.test(name)) return { kind: 'text' };
  return { kind: TIME.test(name) ? 'time' : 'other' };
}

export function isNumeric({ kind }: ValueType): boolean {
  return kind === 'exact' || kind === 'float';
}

export function isDecimalType(column: ColumnMetadata): boolean {
  return DECIMAL.test(typeNameOf(column));
}

export function isBoolean(column: ColumnMetadata): boolean {
  return !column.isArray && /^bool(ean)?$/.test(typeNameOf(column));
}

/** An enum or a uuid: text that the database may keep in another form. */
export function isLabel(column: ColumnMetadata): boolean {
  return !column.isArray && /^((simple-)?enum|uuid)$/.test(typeNameOf(column));
}

/** Whether the column holds single values that can be sorted, unlike JSON, arrays and bytes. */
export function isScalar(column: ColumnMetadata): boolean {
  return valueTypeOf(column).kind !== 'other' || isBoolean(column) || isLabel(column);
}

/** Whether two of the column's values are equal exactly when their texts are, on every database. */
export function hasOneSpelling(column: ColumnMetadata): boolean {
  const [type, name] = [valueTypeOf(column), typeNameOf(column)];
  if (type.kind === 'exact') return type.precision === undefined;
  if (type.kind === 'text') return !column.collation && /^(text|.*var.*)$/.test(name);
  return isLabel(column) || (type.kind === 'time' && name === 'date');
}
