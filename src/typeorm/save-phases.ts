// TypeORM makes one `Subject` for each row that a `save`, `remove`, `softRemove` or `recover` may
// write, and one `SubjectExecutor` for each chunk of them. The patches below are in running order.
import type { EntityMetadata, ObjectLiteral, QueryRunner, SaveOptions } from 'typeorm';
import type { Subject } from 'typeorm/persistence/Subject';
import { defineProcessPatches, type Around } from './patcher';

/** An entity that was passed to the call, or that a cascade reached. */
export interface SaveSubject {
  entity: ObjectLiteral;
  metadata: EntityMetadata;
  /** TypeORM will fire an after-event for it: listeners are on, and its row is to be written. */
  isAnnounced: boolean;
}

/** Follows one call. Each method is called for each chunk. */
export interface SaveObserver {
  /** Runs before any listener, even with nothing to write, and again if a before-listener ran. */
  onSubjects(subjects: readonly SaveSubject[]): void;
  /** Runs after the before-listeners and validation, just before the first statement that writes one of these rows. */
  onWritesBegin(rows: number): void;
  /** Runs when the entities have their generated values, before the after-listeners. */
  onWritesEnd(): void;
}

/** An entity, or a plain object, that a save is about to insert or update. */
export interface SavedObject {
  readonly metadata: EntityMetadata;
  readonly entity: object;
  /** The row as it is now. It is undefined for an insert. */
  readonly row: object | undefined;
  /** The paths of the columns and relations that will be written. */
  readonly changed: readonly string[];
}

/** Takes part in every save of a data source. */
export interface SaveHooks {
  /** Runs for each object that is given to a save, even one with nothing to write. */
  readonly onGiven: (metadata: EntityMetadata, entity: object) => void;
  /** Wraps the steps that read entities to find out what changed. */
  readonly compare: Around;
  /** Runs after the before-listeners and before the first write. A rejection fails the save. */
  readonly beforeWrites: (objects: SavedObject[]) => Promise<void> | undefined;
  /** Wraps all the assignments of ids, defaults and nulls that follow the writes. */
  readonly afterWrites: Around;
  /** Wraps, inside `afterWrites`, the assignments to entities whose rows existed before. */
  readonly afterUpdate: Around;
}

const OBSERVER = Symbol('observer');
type ObservedRunner = QueryRunner & { [OBSERVER]?: SaveObserver };

interface Executor {
  readonly queryRunner: ObservedRunner;
  readonly options?: SaveOptions;
  readonly hasExecutableOperations: boolean;
  readonly allSubjects: Subject[];
  readonly insertSubjects: Subject[];
  readonly updateSubjects: Subject[];
}

const hooksByEntity = new WeakMap<EntityMetadata, SaveHooks>();
const valueSetsOfSaves = new WeakSet<object>();

const applyPatches = defineProcessPatches({
  'Subject.recompute'(subject: Subject, _, stock) {
    const hooks = hooksByEntity.get(subject.metadata);
    return hooks ? hooks.compare(stock) : stock();
  },

  'SubjectExecutor.recompute'(executor: Executor, _, stock: () => void) {
    const hooks = hooksOf(executor);
    // The flag is false in the first call, from the constructor, and true in any later one.
    if (hooks && !executor.hasExecutableOperations) {
      for (const { metadata, entity, canBeInserted, canBeUpdated } of executor.allSubjects) {
        if (entity && (canBeInserted || canBeUpdated)) hooks.onGiven(metadata, entity);
      }
    }
    if (hooks) hooks.compare(stock);
    else stock();
    executor.queryRunner[OBSERVER]?.onSubjects(saveSubjectsOf(executor));
  },

  // TypeORM starts the writes with this method even when there is nothing to insert.
  'SubjectExecutor.executeInsertOperations'(executor: Executor, _, stock: () => Promise<void>) {
    const observer = executor.queryRunner[OBSERVER];
    const write = (): Promise<void> => {
      observer?.onWritesBegin(rowsToWrite(executor));
      return stock();
    };
    const validation = hooksOf(executor)?.beforeWrites(savedObjectsOf(executor));
    return validation ? validation.then(write) : write();
  },

  'Subject.createValueSetAndPopChangeMap'(subject: Subject, _, stock: () => object) {
    const values = stock();
    if (hooksByEntity.has(subject.metadata)) valueSetsOfSaves.add(values);
    return values;
  },

  'SubjectExecutor.updateSpecialColumnsInPersistedEntities'(
    executor: Executor,
    _,
    stock: () => void,
  ) {
    const hooks = hooksOf(executor);
    if (hooks) hooks.afterWrites(stock);
    else stock();
    executor.queryRunner[OBSERVER]?.onWritesEnd();
  },

  'SubjectExecutor.updateSpecialColumnsInInsertedAndUpdatedEntities'(
    executor: Executor,
    [subjects]: [Subject[]],
    stock,
  ) {
    const hooks = subjects === executor.insertSubjects ? undefined : hooksOf(executor);
    return hooks ? hooks.afterUpdate(stock) : stock();
  },
});

/** Reports the phases of the `save`, `remove`, `softRemove` or `recover` that `save` runs. */
export async function observeSave<T>(
  runner: ObservedRunner,
  observer: SaveObserver,
  save: () => Promise<T>,
): Promise<T> {
  applyPatches();
  const outer = runner[OBSERVER];
  runner[OBSERVER] = observer;
  try {
    return await save();
  } finally {
    runner[OBSERVER] = outer;
  }
}

/** All the entities of a data source must get the same hooks, since one save can span them. */
export function hookSaving(metadata: EntityMetadata, hooks: SaveHooks): void {
  applyPatches();
  hooksByEntity.set(metadata, hooks);
}

/** Whether a query builder got these values from a save, which has validated them already. */
export function isFromSave(values: object): boolean {
  return valueSetsOfSaves.has(values);
}

function hooksOf({ allSubjects }: Executor): SaveHooks | undefined {
  return hooksByEntity.get(allSubjects[0]?.metadata);
}

function saveSubjectsOf({ allSubjects, options }: Executor): SaveSubject[] {
  const subjects: SaveSubject[] = [];
  for (const subject of allSubjects) {
    const { entity, metadata } = subject;
    if (!entity) continue;
    const isAnnounced = isWritten(subject) && options?.listeners !== false;
    subjects.push({ entity, metadata, isAnnounced });
  }
  return subjects;
}

function isWritten(subject: Subject): boolean {
  return Boolean(
    subject.mustBeInserted ||
    subject.mustBeUpdated ||
    subject.mustBeRemoved ||
    subject.mustBeSoftRemoved ||
    subject.mustBeRecovered,
  );
}

/** A row of one of TypeORM's own kinds of tree counts twice, because more statements follow for its place. */
function rowsToWrite({ allSubjects }: Executor): number {
  let rows = 0;
  for (const subject of allSubjects)
    if (isWritten(subject)) rows += subject.metadata.treeType ? 2 : 1;
  return rows;
}

function savedObjectsOf({ insertSubjects, updateSubjects }: Executor): SavedObject[] {
  const objects: SavedObject[] = [];
  const subjects = insertSubjects.concat(updateSubjects);
  for (const { metadata, entity, databaseEntity, changeMaps } of subjects) {
    if (!entity || metadata.isJunction) continue;
    const changed = changeMaps.map(
      ({ column, relation }) => (column ?? relation)?.propertyPath ?? '',
    );
    objects.push({ metadata, entity, row: databaseEntity, changed });
  }
  return objects;
}
