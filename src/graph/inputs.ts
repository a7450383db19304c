import { isDecimalColumn } from '../fields/decimal';
import { unique } from './collections';
import { columnsIn } from './condition';
import type { Source } from './model';
import { type Column, type Table, isComputed } from './table';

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

export function typedInputsIn({ sources }: Table): Column[] {
  return unique(sources.flatMap(typedInputsOf));
}
