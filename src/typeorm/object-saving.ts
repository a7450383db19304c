import type { EntityMetadata } from 'typeorm';
import { Subject } from 'typeorm/persistence/Subject';
import { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor';
import { HookRegistry, wrapMethod, type Around } from './object-hooks';

// Subscribers miss a save with `listeners: false`, and run beside the application's listeners
// rather than after them. No event marks TypeORM's own reads and assignments.

/** An entity, or a plain object, that a save is about to insert or update. */
export interface SavedObject {
  readonly metadata: EntityMetadata;
  readonly entity: object;
  /** The row as it is now. Undefined for an insert. */
  readonly row: object | undefined;
  /** The paths of the columns and relations that will be written. */
  readonly changed: readonly string[];
}

export interface SavingHooks {
  /** For each object given to a save, even one with nothing to write. */
  readonly onGiven: (metadata: EntityMetadata, entity: object) => void;
  /** After the `before…` listeners and before the first write. A rejection fails the save. */
  readonly beforeWrites: (objects: SavedObject[]) => Promise<void> | undefined;
  /** Around the steps that read entities to find out what changed. */
  readonly compare: Around;
  /** Around the assignment of ids, defaults and nulls once the rows are written. */
  readonly afterInsert: Around;
  readonly afterUpdate: Around;
}

interface Executor {
  readonly allSubjects: Subject[];
  readonly insertSubjects: Subject[];
  readonly updateSubjects: Subject[];
}

const valueSetsOfSaves = new WeakSet<object>();

const registry: HookRegistry<SavingHooks> = new HookRegistry(() => {
  const executors = SubjectExecutor.prototype;
  const hooksOf = ({ allSubjects }: Executor): SavingHooks | undefined =>
    registry.of(allSubjects[0]?.metadata);

  wrapMethod(Subject.prototype, 'recompute', (subject: Subject, _, stock) => {
    const hooks = registry.of(subject.metadata);
    return hooks ? hooks.compare(stock) : stock();
  });
  wrapMethod(
    Subject.prototype,
    'createValueSetAndPopChangeMap',
    (subject: Subject, _, stock: () => object) => {
      const values = stock();
      if (registry.of(subject.metadata)) valueSetsOfSaves.add(values);
      return values;
    },
  );
  wrapMethod(executors, 'validate', (executor: Executor, _, stock) => {
    for (const { metadata, entity, canBeInserted, canBeUpdated } of executor.allSubjects) {
      if (entity && (canBeInserted || canBeUpdated))
        registry.of(metadata)?.onGiven(metadata, entity);
    }
    return stock();
  });
  wrapMethod(executors, 'recompute', (executor: Executor, _, stock) => {
    const hooks = hooksOf(executor);
    return hooks ? hooks.compare(stock) : stock();
  });
  wrapMethod(executors, 'executeInsertOperations', (executor: Executor, _, stock) => {
    const checked = hooksOf(executor)?.beforeWrites(savedObjectsOf(executor));
    return checked ? checked.then(stock) : stock();
  });
  wrapMethod(
    executors,
    'updateSpecialColumnsInPersistedEntities',
    (executor: Executor, _, stock) => {
      const hooks = hooksOf(executor);
      return hooks ? hooks.afterInsert(stock) : stock();
    },
  );
  wrapMethod(
    executors,
    'updateSpecialColumnsInInsertedAndUpdatedEntities',
    (executor: Executor, [subjects]: [Subject[]], stock) => {
      const hooks = subjects === executor.insertSubjects ? undefined : hooksOf(executor);
      return hooks ? hooks.afterUpdate(stock) : stock();
    },
  );
});

/** All the entities of a data source must get the same hooks, since one save can span them. */
export function hookSaving(metadata: EntityMetadata, hooks: SavingHooks): void {
  registry.add(metadata, hooks);
}

/** Whether a query builder got these values from a save, which has checked them already. */
export function isFromSave(values: object): boolean {
  return valueSetsOfSaves.has(values);
}

function savedObjectsOf({ insertSubjects, updateSubjects }: Executor): SavedObject[] {
  const objects: SavedObject[] = [];
  for (const { metadata, entity, databaseEntity, changeMaps } of insertSubjects.concat(
    updateSubjects,
  )) {
    if (!entity || metadata.isJunction) continue;
    const changed = changeMaps.map(
      ({ column, relation }) => (column ?? relation)?.propertyPath ?? '',
    );
    objects.push({ metadata, entity, row: databaseEntity, changed });
  }
  return objects;
}
