import type { Graph, Property } from '../graph/model';
import { classOf, shapeOf } from '../reactive/objects/shape';
import { isConcealing } from '../reactive/stored/stored-accessors';
import { hideColumn, stopWriting } from '../typeorm/stored-columns';
import { ownerOfColumn } from '../writes/refresh-objects';

/**
 * Keeps `save` from writing, comparing or clearing the stored columns. A `@Reactive` object conceals
 * them itself, but on any other object they are ordinary properties.
 */
export function protectStoredColumns({ fields }: Graph): void {
  const columns = new Set<Property['metadata']>();
  for (const { properties, kinds } of fields) {
    for (const { metadata } of properties) {
      columns.add(metadata);
      // In a single-table hierarchy, another class may use the same column as an ordinary one.
      if (!kinds) stopWriting(metadata);
    }
  }
  for (const column of columns) {
    hideColumn(column, (entity) => {
      if (!isConcealing()) return false;
      const owner = column.isUpdate && ownerOfColumn(entity, column);
      return !owner || shapeOf(classOf(owner)).isStored(column.propertyName);
    });
  }
}
