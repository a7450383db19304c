import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { unchecked } from '../reactive/persistence';
import type { SaveObserver, SaveSubject } from '../typeorm/save-phases';

/** One call of `save`, `remove`, `softRemove` or `recover`, and the entities that it handles. */
export class Save implements SaveObserver {
  writing = false;
  /** TypeORM found something to write. */
  started = false;
  freshened = false;
  /** How many passes its transaction had run when it began. */
  passesBefore = 0;
  /** Set to be able to `rewind`. */
  rewinds: (() => void)[] | undefined;
  private readonly cascaded = new Map<ObjectLiteral, EntityMetadata>();

  /** @param writesColumns Afterwards the database has the entities' own values. */
  constructor(
    readonly writesColumns: boolean,
    private readonly passedIn: () => Iterable<[ObjectLiteral, EntityMetadata]>,
  ) {}

  entities(): Map<ObjectLiteral, EntityMetadata> {
    return new Map([...this.passedIn(), ...this.cascaded]);
  }

  beforeListeners(subjects: readonly SaveSubject[]): void {
    this.started = true;
    for (const { entity, metadata } of subjects) {
      if (!entity) continue;
      this.cascaded.set(entity, metadata);
      this.rewinds?.push(snapshot(entity, metadata));
    }
  }

  /** Takes back generated ids and what listeners assigned, so that the call can be made again. */
  rewind(): void {
    unchecked(() =>
      this.rewinds
        ?.splice(0)
        .reverse()
        .forEach((restore) => restore()),
    );
    this.started = this.writing = this.freshened = false;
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
