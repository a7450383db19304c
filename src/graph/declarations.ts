import type { EntityMetadata } from 'typeorm';
import { DefinitionError } from '../errors';
import { storedDefinitionsOf } from '../fields/registry';
import type { StoredDefinition } from '../fields/stored-definition';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import { type Property, rootOf } from './model';

/**
 * A stored field's definition, placed on an entity and a column. The classes of a single-table
 * hierarchy that inherit the field share one declaration.
 */
export interface Declaration {
  readonly definition: StoredDefinition;
  readonly entity: EntityMetadata;
  readonly column: ColumnMetadata;
  /** `'address.'` for a field of an embedded class, whose paths start there. */
  readonly prefix: string;
  /** The discriminator values of the classes that have the field. Undefined if all of them do. */
  readonly kinds: string[] | undefined;
  /**
   * The discriminator values of the classes that lack the field. Set only for a field of the root
   * class: TypeORM loads a row with an unknown discriminator as that class, so it has the field
   * too.
   */
  readonly otherKinds?: string[];
  /** The same field in other entities that are mapped to the table. */
  readonly sharedWith?: readonly Property[];
}

export function declarationsIn(entities: readonly EntityMetadata[]): Declaration[] {
  return entities
    .filter((entity) => rootOf(entity) === entity)
    .flatMap((root) => {
      const family = entities
        .filter((entity) => rootOf(entity) === root)
        .sort((a, b) => a.inheritanceTree.length - b.inheritanceTree.length);
      return mergeInherited(family.flatMap(declarationsOf), family);
    });
}

function declarationsOf(entity: EntityMetadata): Declaration[] {
  const classes = [
    { target: entity.target, prefix: '' },
    ...entity.allEmbeddeds.map(({ type, propertyPath }) => ({
      target: type,
      prefix: `${propertyPath}.`,
    })),
  ];
  return classes.flatMap(({ target, prefix }) =>
    (typeof target === 'function' ? storedDefinitionsOf(target) : []).map((definition) => {
      const column = entity.findColumnWithPropertyPathStrict(prefix + definition.property);
      if (column) return { definition, entity, column, prefix, kinds: undefined };
      throw new DefinitionError(
        `${entity.name}.${prefix}${definition.property} is a stored field without a column. Add it to ` +
          `the EntitySchema, with { nullable: true, insert: false, update: false }.`,
      );
    }),
  );
}

function mergeInherited(all: Declaration[], family: EntityMetadata[]): Declaration[] {
  return all.flatMap((declaration) => {
    const same = all.filter(
      ({ definition, prefix }) =>
        definition === declaration.definition && prefix === declaration.prefix,
    );
    if (same[0] !== declaration) return [];
    if (same.length === family.length) return declaration;
    const kinds = same.map(({ entity }) => entity.discriminatorValue!).sort();
    const others = family
      .map((each) => each.discriminatorValue!)
      .filter((kind) => !kinds.includes(kind));
    const isAtTop = rootOf(declaration.entity) === declaration.entity;
    return { ...declaration, kinds, otherKinds: isAtTop ? others.sort() : undefined };
  });
}
