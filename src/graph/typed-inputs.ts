import { isDecimalColumn } from '../fields/decimal';
import { unique } from './collections';
import { columnsIn } from './condition';
import { type Column, type Source, type Table, isComputed } from './model';

/**
 * The plain columns that a source reads and whose values must be of the column's type. A column
 * that a getter reads through the application's own transformer is left out, because that
 * transformer decides what is valid.
 */
export function typedInputsOf({ field, reads, filter }: Source): Column[] {
  const values = reads.filter(
    ({ metadata }) => field.kind !== 'getter' || !metadata.transformer || isDecimalColumn(metadata),
  );
  return unique([...values.map(({ column }) => column), ...columnsIn(filter)]).filter(
    (column) => !isComputed(column),
  );
}

/**
 * The typed inputs of all the table's sources, and its text columns in primary and foreign keys.
 * SQLite would let such a key hold a blob, which would then match no row.
 */
export function typedInputsIn({ sources, slots }: Table): Column[] {
  const keys = slots
    .flatMap((slot) => (slot.is === 'link' ? slot.columns : []))
    .filter(
      (column) =>
        column.type.kind === 'text' && !column.metadata.transformer && !isComputed(column),
    );
  return unique([...sources.flatMap(typedInputsOf), ...keys]);
}
