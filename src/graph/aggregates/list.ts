import type { ColumnMetadata } from '../../typeorm/metadata-types';
import { ascending } from '../order';
import { isScalar, typeNameOf } from '../value-type';
import type { Aggregate } from './aggregate';
import { refuseColumn, refuseOperand } from './type-checks';

const HOLDS_ARRAYS = /^(jsonb?|simple-json|simple-array)$/;

export const list: Aggregate = {
  checkTypes(field, path, refuse) {
    const { operand, column, separator } = field;
    if (!isScalar(operand!.metadata))
      refuseOperand(field, path, refuse, 'Name a column of single values, such as text.');
    if (separator !== undefined && column.type.kind !== 'text')
      refuseColumn(field, path, refuse, `a text type, or remove 'separator'`);
    const holdsArrays = column.metadata.isArray || HOLDS_ARRAYS.test(typeNameOf(column.metadata));
    if (separator === undefined && !holdsArrays)
      refuseColumn(field, path, refuse, `a JSON or array type, or add a 'separator'`);
    // The database would convert each item in the session's time zone, which may not be the process's.
    const [itemType, operandType] = [column, operand!].map(({ metadata }) => shortTypeOf(metadata));
    if (column.metadata.isArray && /^(date|time)/.test(itemType) && itemType !== operandType)
      refuseColumn(field, path, refuse, `an array of ${operandType}, or a JSON type`);
  },
  defaultOrder: ({ operand }) => [ascending(operand!)],
  select: (rows, { order, limit }) => [rows.list(rows.values(order!, { limit, skipsNulls: true }))],
  valueFrom: ([json], make) => make.list(json ?? '[]'),
  // Any number of rows may repeat the first values of a distinct list.
  ranking: ({ order, limit, distinct }) =>
    limit === undefined || distinct ? undefined : { order: order!, limit, skipsNulls: true },
};

function shortTypeOf(column: ColumnMetadata): string {
  return typeNameOf(column)
    .replace('datetime', 'timestamp')
    .replace(/ with(out)? time zone$/, (_, without) => (without ? '' : 'tz'));
}
