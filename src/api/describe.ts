import { inspect } from 'node:util';
import { Decimal } from 'decimal.js';
import type { FieldOfRow } from '../writes/changes';
import type { Mismatch } from './verify';

/** On one line, with text quoted and its control characters escaped. */
export function describeValue(value: unknown): string {
  return Decimal.isDecimal(value)
    ? value.toFixed()
    : inspect(value, { breakLength: Infinity, compact: true });
}

/** `Account(7)` */
export function describeRow({ entity, id }: Pick<FieldOfRow, 'entity' | 'id'>): string {
  return `${entity}(${describeValue(id)})`;
}

/** `Account(7).result` */
export function describeField({ schema, field, ...row }: FieldOfRow): string {
  return `${tenantPrefix(schema)}${describeRow(row)}.${field}`;
}

export function tenantPrefix(schema: string | undefined): string {
  return schema === undefined ? '' : `${describeValue(schema)}: `;
}

export function describeMismatch(mismatch: Mismatch): string {
  const { stored, expected, error } = mismatch;
  const wanted = error === undefined ? `expected ${describeValue(expected)}` : describeValue(error);
  return `${describeField(mismatch)}: stored ${describeValue(stored)}, ${wanted}`;
}
