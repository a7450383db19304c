import type { EntityMetadata } from 'typeorm';
import type { ColumnMetadata, RelationMetadata } from '../typeorm/metadata-types';
import { suggest } from './nearest-name';

/** Throws a `DefinitionError` that begins with the name of the field being built. */
export type Refuse = (problem: string) => never;

export interface PropertyPath {
  readonly relations: readonly RelationMetadata[];
  /** Absent when the path ends at a relation. */
  readonly column?: ColumnMetadata;
}

/** Follows `'invoice.address.city'` through relations and embedded objects. */
export function resolvePath(start: EntityMetadata, path: string, refuse: Refuse): PropertyPath {
  const relations: RelationMetadata[] = [];
  const names = path.split('.');
  let entity = start;
  let prefix = '';

  for (const [index, name] of names.entries()) {
    const property = prefix + name;
    const relation = entity.findRelationWithPropertyPath(property);
    const column = entity.columns.find((each) => each.propertyPath === property);
    if (relation) {
      relations.push(relation);
      entity = relation.inverseEntityMetadata;
      prefix = '';
    } else if (entity.hasEmbeddedWithPropertyPath(property)) {
      prefix = `${property}.`;
    } else if (!column) {
      refuse(`'${path}' can't be followed: ${describeUnknown(entity, prefix, name)}`);
    } else if (column.isVirtualProperty) {
      refuse(`'${path}' is a @VirtualColumn, which is not stored. Name the columns behind it.`);
    } else if (index < names.length - 1) {
      refuse(`'${path}' goes on past the column ${entity.name}.${property}. End the path there.`);
    } else {
      return { relations, column };
    }
  }
  if (prefix) refuse(`'${path}' is an embedded object, not a column. Name its columns.`);
  return { relations };
}

function describeUnknown(entity: EntityMetadata, prefix: string, name: string): string {
  const { target } = entity;
  if (!prefix && typeof target === 'function' && name in (target.prototype as object)) {
    return (
      `${entity.name}.${name} is not a column. ` +
      `Name the columns that it reads, or make it one with @Computed({ dependsOn, store }).`
    );
  }
  const known = [...entity.columns, ...entity.relations]
    .filter(({ propertyPath }) => propertyPath.startsWith(prefix))
    .map(({ propertyPath }) => propertyPath.slice(prefix.length).split('.')[0]);
  const hint = suggest(name, [...new Set(known)]);
  return `${entity.name} has no column or relation '${prefix}${name}'. ${hint}`;
}
