import { DataSource } from 'typeorm';
import { Computed, Reactive, flush, rebuild, verify, withComputed } from 'typeorm-computed';
import type { AccountRow } from '../model/columns';
import { computedEntities } from '../model/computed-entities';
import type { Contender } from './contender';

@Reactive()
class Item {
  quantity = 0;
  price = 0;

  @Computed()
  get amount(): number {
    return this.quantity * this.price;
  }
}

export const contender: Contender = {
  keepsTotals: true,
  dataSource: (options, amounts) =>
    withComputed(new DataSource({ ...options, entities: computedEntities(amounts) })),
  async install(options, amounts) {
    const dataSource = await this.dataSource!(
      { ...options, synchronize: true },
      amounts,
    ).initialize();
    await flush(dataSource).finally(() => dataSource.destroy());
  },
  largestAccounts: (dataSource, _amounts, take) =>
    dataSource.getRepository<AccountRow>('account').find({ order: { total: 'DESC' }, take }),
  verify: async (dataSource) => (await verify(dataSource)).mismatches.map(({ id }) => id),
  rebuild: (dataSource) => rebuild(dataSource),
  createItem: () => new Item(),
};
