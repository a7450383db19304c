import { isDecimalColumn } from '../fields/decimal';
import { unique } from './collections';
import { columnsIn } from './condition';
import { type Column, type Source, type Table, isComputed } from './model';

/**
 * The plain columns of a source whose values must be of the column's type. What a getter gets
 * through the application's own transformer is left to that transformer.
 */
export function typedInputsOf({ field, reads, filter }: Source): Column[] {
  const values = reads.filter(
    ({ metadata }) => field.kind === 'rollup' || !metadata.transformer || isDecimalColumn(metadata),
  );
  return unique([...values.map(({ column }) => column), ...columnsIn(filter)]).filter(
    (column) => !isComputed(column),
  );
}

/** Those of all its sources, and its keys of text: a blob in one of those would name no row. */
export function typedInputsIn({ sources, slots }: Table): Column[] {
  const keys = slots
    .flatMap((slot) => (slot.is === 'link' ? slot.columns : []))
    .filter(
      (column) =>
        column.type.kind === 'text' && !column.metadata.transformer && !isComputed(column),
    );
  return unique([...sources.flatMap(typedInputsOf), ...keys]);
}
