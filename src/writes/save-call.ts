import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { unchecked } from '../reactive/persistence';
import type { SaveObserver, SaveSubject } from '../typeorm/save-phases';
import type { Entities, SavedEntities } from './refresh-objects';

/** One call of `save`, `remove`, `softRemove` or `recover`, and the entities that it handles. */
export class SaveCall implements SaveObserver, SavedEntities {
  private phase: 'preparing' | 'writing' | 'written' | 'committing' = 'preparing';
  private readonly handled: Entities = new Map();
  /** The entities for which TypeORM is going to fire an event. */
  private readonly expected = new Set<ObjectLiteral>();
  private rowsToWrite = 0;
  private snapshots: Map<ObjectLiteral, () => void> | undefined;

  /**
   * @param writesColumns Afterwards the database has the entities' own values, as it doesn't after `remove`.
   * @param getsEvents False if the application has taken our subscribers off the data source.
   */
  constructor(
    readonly writesColumns: boolean,
    private readonly given: () => Iterable<[ObjectLiteral, EntityMetadata]>,
    private readonly getsEvents: boolean,
  ) {}

  /** Between its first and its last statement, the rows may be in a state that no caller asked for. */
  get isWriting(): boolean {
    return this.phase === 'writing';
  }

  /** Then its first write is, as a rule, its last. */
  get writesOneRow(): boolean {
    return this.rowsToWrite === 1;
  }

  get hasWritten(): boolean {
    return this.phase !== 'preparing';
  }

  entities(): Entities {
    return new Map([...this.given(), ...this.handled]);
  }

  /** No event comes under `listeners: false`, or for an unchanged entity that a cascade has reached. */
  onSubjects(subjects: readonly SaveSubject[]): void {
    for (const { entity, metadata, isAnnounced } of subjects) {
      if (isAnnounced && this.getsEvents) this.expected.add(entity);
      else this.handled.set(entity, metadata);
      if (this.snapshots?.has(entity) === false)
        this.snapshots.set(entity, snapshot(entity, metadata));
    }
  }

  onWritesBegin(rows: number): void {
    this.rowsToWrite += rows;
    this.phase = 'writing';
  }

  onWritesEnd(): void {
    this.phase = 'written';
  }

  /** Events also come from query builders, and from a save that a listener makes. Those aren't expected. */
  onEntityWritten(entity: ObjectLiteral, metadata: EntityMetadata): void {
    if (this.expected.delete(entity)) this.handled.set(entity, metadata);
  }

  /** Returns true once, when the commit after its writes begins. */
  beginCommit(): boolean {
    const isFirst = this.phase === 'written';
    if (isFirst) this.phase = 'committing';
    return isFirst;
  }

  allowRewind(): void {
    this.snapshots = new Map();
  }

  /** Takes back generated ids and what listeners assigned, so that the call can be made again. */
  rewind(): void {
    unchecked(() => [...this.snapshots!.values()].reverse().forEach((restore) => restore()));
    this.allowRewind();
    this.phase = 'preparing';
    this.rowsToWrite = 0;
  }
}

function snapshot(entity: ObjectLiteral, { nonVirtualColumns }: EntityMetadata): () => void {
  const columns = nonVirtualColumns.filter(({ isInsert, isUpdate }) => isInsert || isUpdate);
  const values = columns.map((column): unknown => column.getEntityValue(entity));
  return () =>
    columns.forEach((column, index) => {
      if (column.getEntityValue(entity) !== values[index])
        column.setEntityValue(entity, values[index]);
    });
}
