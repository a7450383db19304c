// `insert: false` and `update: false` keep a column out of TypeORM's statements, but a save still
// reads and assigns its property.
import type { ObjectLiteral } from 'typeorm';
import type { ColumnMetadata } from './metadata-types';
import { patchInstance } from './patcher';

/** While `isHidden(entity)` holds, TypeORM reads undefined from the column's property, and can't assign it. */
export function hideColumn(
  column: ColumnMetadata,
  isHidden: (entity: ObjectLiteral) => boolean,
): void {
  patchInstance(
    column,
    'PropertyMetadata.getEntityValue',
    (stock) => (entity, transform?: boolean) =>
      isHidden(entity) ? undefined : (stock.call(column, entity, transform) as unknown),
  );
  beforeAssigning(column, (entity) => !isHidden(entity));
}

/** Calls `allows` before TypeORM assigns the column's property, and skips the assignment unless it does. */
export function beforeAssigning(
  column: ColumnMetadata,
  allows: (entity: ObjectLiteral) => boolean,
): void {
  patchInstance(column, 'PropertyMetadata.setEntityValue', (stock) => (entity, value) => {
    if (allows(entity)) stock.call(column, entity, value);
  });
}

/** For a stored field whose column comes from the user's own `@Column` or `EntitySchema`. */
export function stopWriting(column: ColumnMetadata): void {
  column.isInsert = false;
  column.isUpdate = false;
}
