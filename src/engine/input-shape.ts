import type { EntityMetadata } from 'typeorm';
import { DefinitionError } from '../errors';
import { typedInputsOf } from '../graph/typed-inputs';
import {
  type Branch,
  type Column,
  type Read,
  type Source,
  isBranch,
  isComputed,
} from '../graph/model';
import { bareSubclassOf, constantFieldsOf, createBare } from '../reactive/persistence';
import { dataSourceOf } from '../typeorm/manager';
import type { EmbeddedMetadata } from '../typeorm/metadata-types';

export type Instance = Record<string, unknown>;

/**
 * How a stored getter sees an entity or embedded object: an instance of the user's class that has
 * the declared inputs, and throws when any other column or relation is read.
 */
export class InputShape {
  readonly reads: readonly Read[];
  readonly typedInputs: readonly Column[];
  readonly branches: readonly Branch[];
  readonly embedded: readonly [property: string, shape: InputShape][];
  private readonly guards: Map<string, PropertyDescriptor>;
  private readonly Class: new () => Instance;
  private readonly skipsConstructor: boolean;

  constructor(source: Source, entity: EntityMetadata, container?: EmbeddedMetadata) {
    const path = container?.propertyPath;
    const isHere = (member: { embeddedMetadata?: EmbeddedMetadata }): boolean =>
      member.embeddedMetadata?.propertyPath === path;
    this.reads = source.reads.filter(({ metadata }) => isHere(metadata));
    this.typedInputs = container ? [] : typedInputsOf(source);
    this.branches = source.branches.filter((branch) => isHere(relationOf(branch)));
    this.embedded = (container ?? entity).embeddeds.map((embedded) => [
      embedded.propertyName,
      new InputShape(source, entity, embedded),
    ]);

    const { metadata: computing } = source.field;
    const allowed = new Set([
      ...this.reads.map(({ metadata }) => metadata.propertyName),
      ...this.branches.map((branch) => relationOf(branch).propertyName),
      ...(!isBranch(source) && isHere(computing) ? [computing.propertyName] : []),
    ]);
    const members = [...entity.columns, ...entity.relations].filter(isHere);
    const names = [...members, ...(container ? [] : entity.relationIds)].map(
      (each) => each.propertyName,
    );
    this.guards = new Map(
      names
        .filter((name) => !allowed.has(name))
        .map((name) => [name, guard(source, path ? `${path}.${name}` : name)]),
    );

    const target = container?.type ?? entity.target;
    const Base = (typeof target === 'function' ? target : Object) as new () => Instance;
    this.Class = bareSubclassOf(Base);
    const prototype = this.Class.prototype as object;
    Object.defineProperties(prototype, Object.fromEntries(this.guards));
    // An input that is itself a stored getter takes its column's value, so hide the getter.
    for (const { metadata } of this.reads.filter(({ column }) => isComputed(column))) {
      Object.defineProperty(prototype, metadata.propertyName, { writable: true });
    }

    const { entitySkipConstructor } = dataSourceOf(entity).options;
    const defaults = entitySkipConstructor ? [] : constantFieldsOf(this.Class);
    this.skipsConstructor = defaults !== undefined;
    for (const [name, value] of defaults ?? []) {
      if (!this.guards.has(name)) Object.defineProperty(prototype, name, { value, writable: true });
    }
  }

  create(): Instance {
    if (this.skipsConstructor) return Object.create(this.Class.prototype as object) as Instance;
    const instance = createBare(this.Class);
    // Class fields are own properties, and would hide the guards on the prototype.
    for (const name of Object.keys(instance)) {
      const descriptor = this.guards.get(name);
      if (descriptor) Object.defineProperty(instance, name, descriptor);
    }
    return instance;
  }
}

/**
 * A many-to-many relation has two branches: to the junction table, and on from there. Only the
 * second has `relation` set.
 */
export function relationOf(branch: Branch): NonNullable<Source['relation']> {
  return branch.relation ?? branch.branches[0].relation!;
}

function guard(source: Source, property: string): PropertyDescriptor {
  const path = [...relationsTo(source), property].join('.');
  return {
    configurable: true,
    set: () => undefined,
    get(): never {
      throw new DefinitionError(
        `${source.field.label} reads '${path}', which is missing from its dependsOn. ` +
          `Add it (for a relation, the columns read through it), or the stored value would go stale.`,
      );
    },
  };
}

export function relationsTo({ origin, relation }: Source): string[] {
  return origin
    ? [...relationsTo(origin.source), ...(relation ? [relation.propertyPath] : [])]
    : [];
}
