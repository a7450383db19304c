import type {
  EntityMetadata,
  EntitySubscriberInterface,
  InsertEvent,
  ObjectLiteral,
  QueryRunner,
  RecoverEvent,
  RemoveEvent,
  SoftRemoveEvent,
  UpdateEvent,
} from 'typeorm';
import { sessionOf } from '../writes/session';

interface EntityEvent {
  readonly queryRunner: QueryRunner;
  readonly metadata: EntityMetadata;
  readonly entity?: ObjectLiteral;
}

/**
 * Reports each entity that a save has written, cascades included. Once the stored fields are
 * computed, the pipeline gives that entity and its loaded parents their new values, which invalidates
 * every cached getter that has read the old ones.
 */
export class InvalidationSubscriber implements EntitySubscriberInterface<ObjectLiteral> {
  afterInsert(event: InsertEvent<ObjectLiteral>): void {
    queueForRefresh(event);
  }

  afterUpdate(event: UpdateEvent<ObjectLiteral>): void {
    queueForRefresh(event);
  }

  afterRemove(event: RemoveEvent<ObjectLiteral>): void {
    queueForRefresh(event);
  }

  afterSoftRemove(event: SoftRemoveEvent<ObjectLiteral>): void {
    queueForRefresh(event);
  }

  afterRecover(event: RecoverEvent<ObjectLiteral>): void {
    queueForRefresh(event);
  }
}

function queueForRefresh({ queryRunner, entity, metadata }: EntityEvent): void {
  if (entity) sessionOf(queryRunner)?.saves.onEntityWritten(entity, metadata);
}
