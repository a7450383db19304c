import type { DataSource, EntityManager, EntitySubscriberInterface, UpdateEvent } from 'typeorm';
import type { LineRow } from '../model/columns';
import type { Amounts } from '../trial';
import type { Contender } from './contender';
import { withGeneratedAmount } from './generated-amount';

const INPUTS = ['amount', 'quantity', 'price', 'accountId'];

/** Adds up an account's lines or children again, and resolves to its parent's id. */
export type Resum = (
  manager: EntityManager,
  id: number,
  part: 'lines' | 'children',
) => Promise<number | null>;

/**
 * Re-sums each ancestor of a saved line. It takes no locks first, which is right for one writer and
 * spares it the round trips that several would need.
 */
class TotalsSubscriber implements EntitySubscriberInterface<LineRow> {
  constructor(private readonly resum: Resum) {}

  async afterUpdate(event: UpdateEvent<LineRow>): Promise<void> {
    const { metadata, updatedColumns, entity, databaseEntity, manager } = event;
    if (metadata.tableName !== 'line') return;
    if (!updatedColumns.some(({ propertyName }) => INPUTS.includes(propertyName))) return;
    for (const account of new Set([databaseEntity.accountId, (entity as LineRow).accountId])) {
      let parent = await this.resum(manager, account, 'lines');
      while (parent !== null) parent = await this.resum(manager, parent, 'children');
    }
  }
}

export function subscribing(
  create: (dataSource: DataSource, amounts: Amounts) => Resum,
): Contender {
  return {
    ...withGeneratedAmount,
    keepsTotals: true,
    dataSource(options, amounts) {
      const dataSource = withGeneratedAmount.dataSource(options, amounts);
      const subscriber = new TotalsSubscriber(create(dataSource, amounts));
      // A subscriber that is an instance is discarded unless it is added after start-up.
      const initialize = dataSource.initialize.bind(dataSource);
      dataSource.initialize = () =>
        initialize().finally(() => dataSource.subscribers.push(subscriber));
      return dataSource;
    },
  };
}
