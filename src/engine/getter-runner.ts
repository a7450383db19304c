import type { EntityMetadata } from 'typeorm';
import type { DbValue, Key } from '../dialects/store';
import { DefinitionError } from '../errors';
import type { Branch, GetterField, Source } from '../graph/model';
import { nextChangeOf } from '../reactive/stored/change-time';
import { loadedValue } from './db-values';
import type { Converters } from './context';
import { InputShape, type Instance, relationOf } from './input-shape';
import { MalformedInput } from './malformed';
import type { Row } from './row';
import { related } from './traversal';
import type { Workspace } from './workspace';

const shapes = new WeakMap<Source, Map<EntityMetadata, InputShape>>();

/** Runs stored getters on rows whose inputs the workspace has loaded. */
export class GetterRunner {
  /** @param notes Gets the time at which each row is next due, for a getter with `changesAt`. */
  constructor(
    private readonly workspace: Workspace,
    private readonly converters: Converters,
    private readonly notes: Map<Key, string | null>,
  ) {}

  run({ root, metadata, label, changesAt }: GetterField, row: Row): unknown {
    let container = this.instantiate(shapeOf(root, row), row);
    for (const name of metadata.embeddedMetadata?.parentPropertyNames ?? []) {
      container = container[name] as Instance;
    }
    if (changesAt) this.notes.set(row.key, nextChangeOf(changesAt, container)?.toString() ?? null);
    const result = container[metadata.propertyName];
    if (typeof (result as PromiseLike<unknown> | undefined)?.then !== 'function') return result;
    Promise.resolve(result).catch(() => undefined);
    throw new DefinitionError(
      `${label} is stored, so its getter must be synchronous, but it returned a promise. ` +
        `Name what it needs in dependsOn, or drop 'store'.`,
    );
  }

  private instantiate(shape: InputShape, row: Row): Instance {
    const { converters } = this;
    const { table, values } = row;
    for (const column of shape.typedInputs) {
      const dbValue = values[column.slot];
      if (converters.codec.expectedInstead(column, dbValue)) {
        throw new MalformedInput({ table, values, column, dbValue }, converters);
      }
    }
    const instance = shape.create();
    for (const { column, metadata } of shape.reads) {
      instance[metadata.propertyName] = loadedValue(
        converters,
        column,
        copyOf(values[column.slot]),
        metadata,
      );
    }
    for (const [property, embedded] of shape.embedded) {
      instance[property] = this.instantiate(embedded, row);
    }
    for (const branch of shape.branches) {
      const { propertyName, isOneToMany, isManyToMany } = relationOf(branch);
      const others = this.instantiateRelated(branch, row);
      instance[propertyName] = isOneToMany || isManyToMany ? others : (others[0] ?? null);
    }
    return instance;
  }

  private instantiateRelated(branch: Branch, row: Row): Instance[] {
    const rows = related(this.workspace, branch, row);
    return branch.relation
      ? rows.map((other) => this.instantiate(shapeOf(branch, other), other))
      : rows.flatMap((junction) => this.instantiateRelated(branch.branches[0], junction));
  }
}

/** Copies an input, because a getter may sort an array in place and the next must not see that. */
function copyOf(dbValue: DbValue): DbValue {
  if (typeof dbValue !== 'object' || dbValue === null) return dbValue;
  if (Buffer.isBuffer(dbValue)) return Buffer.from(dbValue);
  if (dbValue instanceof Date) return new Date(dbValue);
  if (Array.isArray(dbValue)) return dbValue.map(copyOf);
  if (Object.getPrototypeOf(Object.getPrototypeOf(dbValue) ?? {}) !== null) return dbValue;
  return Object.fromEntries(Object.entries(dbValue).map(([name, value]) => [name, copyOf(value)]));
}

function shapeOf(source: Source, row: Row): InputShape {
  const entity = row.entityIn(source.entity);
  let byEntity = shapes.get(source);
  if (!byEntity) shapes.set(source, (byEntity = new Map<EntityMetadata, InputShape>()));
  let shape = byEntity.get(entity);
  if (!shape) byEntity.set(entity, (shape = new InputShape(source, entity)));
  return shape;
}
