import type { EntityManager, ObjectLiteral } from 'typeorm';
import { ComputedError } from '../errors';
import { type Entities, reload } from '../writes/refresh-objects';
import { withSession } from '../writes/session';
import { dataSourceOf } from '../typeorm/manager';

/**
 * Reloads the stored computed fields of loaded entities, and nothing else of them. An entity whose
 * row has been deleted stays as it is.
 *
 * @example
 * await manager.update(CostLine, 7, { quantity: 3 });
 * await refresh(manager, account);
 */
export async function refresh(
  manager: EntityManager,
  entities: object | readonly object[],
): Promise<void> {
  const dataSource = dataSourceOf(manager);
  const known: Entities = new Map();
  for (const entity of [entities].flat() as ObjectLiteral[]) {
    const Class = (Object(entity) as object).constructor;
    if (!dataSource.hasMetadata(Class)) {
      throw new ComputedError(
        `refresh() needs instances of this data source's entities, not ${Class.name}.`,
      );
    }
    const metadata = dataSource.getMetadata(Class);
    if (!metadata.hasId(entity)) {
      throw new ComputedError(
        `refresh() was given a ${metadata.name} without a primary key. Save it first.`,
      );
    }
    known.set(entity, metadata);
  }
  await withSession(dataSource, manager.queryRunner, (session) =>
    session.withConnection(async () => {
      const transaction = session.transactions.current;
      if (transaction?.recomputesAtOnce) await session.pipeline.bringUpToDate(transaction);
      await reload(session.context, known, (undo) => transaction?.onRollback(undo));
    }),
  );
}
