import type { Driver } from 'typeorm';
import type { ColumnMetadata } from './metadata-types';

/** A column's value as an entity holds it. TypeORM 0.3 leaves a `timestamptz` to the driver to parse. */
export function hydrate(driver: Driver, value: unknown, column: ColumnMetadata): unknown {
  const isUnparsed = column.type === 'timestamptz' && typeof value === 'string';
  return driver.prepareHydratedValue(isUnparsed ? new Date(value) : value, column);
}
