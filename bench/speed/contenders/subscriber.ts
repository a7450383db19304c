import type { EntityManager, EntitySubscriberInterface, UpdateEvent } from 'typeorm';
import type { LineRow } from '../model/columns';
import { exact } from '../model/totals-sql';
import type { Amounts } from '../trial';
import type { Contender } from './contender';
import { contender as plain } from './plain';

const INPUTS = ['amount', 'quantity', 'price', 'accountId'];

/**
 * Re-sums each ancestor of a saved line, in one raw statement a level. It takes no locks first,
 * which is right for one writer and spares it the round trips that several would need.
 */
class TotalsSubscriber implements EntitySubscriberInterface<LineRow> {
  private readonly sumLines: string;
  private readonly sumChildren: string;

  constructor(amounts: Amounts, id: string) {
    const resum = (column: string, other: string, of: string, rows: string): string => {
      const sum = `coalesce(sum(${of}), 0)`;
      return `UPDATE account SET (${column}, total) = (
        SELECT ${exact(amounts, sum)}, ${exact(amounts, `${sum} + account.${other}`)}
        FROM ${rows} = account.id) WHERE id = ${id} RETURNING parent_id`;
    };
    this.sumLines = resum('own', 'below', 'amount', 'line WHERE account_id');
    this.sumChildren = resum('below', 'own', 'c.total', 'account AS c WHERE c.parent_id');
  }

  async afterUpdate(event: UpdateEvent<LineRow>): Promise<void> {
    const { metadata, updatedColumns, entity, databaseEntity, manager } = event;
    if (metadata.tableName !== 'line') return;
    if (!updatedColumns.some(({ propertyName }) => INPUTS.includes(propertyName))) return;
    for (const id of new Set([databaseEntity.accountId, (entity as LineRow).accountId])) {
      await this.climb(manager, id);
    }
  }

  private async climb({ queryRunner }: EntityManager, id: number | null): Promise<void> {
    for (let sql = this.sumLines; id !== null; sql = this.sumChildren) {
      id = (await queryRunner!.query(sql, [id], true)).records[0].parent_id;
    }
  }
}

export const contender: Contender = {
  ...plain,
  keepsTotals: true,
  dataSource(options, amounts) {
    const dataSource = plain.dataSource(options, amounts);
    const subscriber = new TotalsSubscriber(amounts, options.type === 'postgres' ? '$1' : '?');
    // A subscriber that is an instance is discarded unless it is added after start-up.
    const initialize = dataSource.initialize.bind(dataSource);
    dataSource.initialize = () =>
      initialize().finally(() => dataSource.subscribers.push(subscriber));
    return dataSource;
  },
};
