import { randomUUID } from 'node:crypto';
import type { DataSource, EntityManager } from 'typeorm';
import { type Decimal, deferred, flush } from 'typeorm-computed';
import { Account } from '../../src/entities/account';
import { CostLine } from '../../src/entities/cost-line';
import { loadExample } from '../docs/load-example';
import { type Options, describeEachDatabase } from '../support/databases';
import { gate } from '../support/ledger';
import { RecordingLogger } from './recording-logger';

const recipe: {
  cacheResults?(dataSource: DataSource): { resultOf(id: number): Promise<Decimal | undefined> };
} = loadExample('docs/monitoring.md', {}, 3);

const { REDIS_URL } = process.env;
const caches: [string, () => Options['cache']][] = [['the database', () => true]];
if (REDIS_URL) {
  // TypeORM hands `port` to ioredis as its first argument, which may be a URL.
  const options = () => ({ keyPrefix: `${randomUUID()}:` });
  caches.push(['Redis', () => ({ type: 'ioredis', port: REDIS_URL, options: options() })]);
} else {
  test.skip('the result cache in Redis is skipped, because REDIS_URL is not set', () => undefined);
}

const [PROJECT, LEAF, OTHER] = [1, 2, 3];

describe.each(caches)("the manual's recipe for a result cache in %s", (_, cacheOptions) => {
  describeEachDatabase('with the accounts', (database) => {
    /** A project holds two accounts that may each cost 100. One has a line that costs 10. */
    async function open() {
      const place = await database.create();
      const [cache, logger] = [cacheOptions(), new RecordingLogger()];
      const connect = (more?: Options) =>
        place.open([Account, CostLine], { cache, logger, ...more } as Options);
      const dataSource = await connect();
      await dataSource.query(`INSERT INTO account (id, kind, name, "allowedCost", "parentId") VALUES
        (1, 'project', 'p', 0, NULL), (2, 'cost-control', 'a', 100, 1), (3, 'cost-control', 'b', 100, 1)`);
      await dataSource.query(`INSERT INTO cost_line (id, description, quantity, "unitPrice", posted, "accountId")
        VALUES (1, 'x', 1, 10, true, 2)`);
      const { resultOf } = recipe.cacheResults(dataSource);
      const read = async (id: number) => (await resultOf(id))?.toNumber();
      const results = async () => [await read(PROJECT), await read(LEAF), await read(OTHER)];
      expect(await results()).toEqual([190, 90, 100]);
      logger.clear();
      return { dataSource, place, logger, connect, read, results };
    }

    const QUINTUPLE = 'UPDATE cost_line SET quantity = 5';

    test.each<[string, (manager: EntityManager) => Promise<unknown>]>([
      ['save', (manager) => manager.save(CostLine, { id: 1, quantity: 5 })],
      ['raw SQL', (manager) => manager.query(QUINTUPLE)],
      ['a transaction', (manager) => manager.transaction((inner) => inner.query(QUINTUPLE))],
      ['deferred', (manager) => deferred(manager, (inner) => inner.query(QUINTUPLE))],
    ])('evicts the totals that %s has changed, and no others', async (_, write) => {
      const { dataSource, logger, results } = await open();
      await write(dataSource.manager);
      logger.clear();
      expect(await results()).toEqual([150, 50, 100]);
      expect(await results()).toEqual([150, 50, 100]);
      expect(logger.matching(/^SELECT .* FROM "account" "Account"/)).toHaveLength(2);
      expect(logger.warnings).toEqual([]);
    });

    test("evicts for another program's write once it is caught up", async () => {
      const { dataSource, place, results } = await open();
      await place.bare(QUINTUPLE);
      expect(await results()).toEqual([190, 90, 100]);
      await flush(dataSource);
      expect(await results()).toEqual([150, 50, 100]);
    });

    test('sees the eviction of another data source that has the listener', async () => {
      const { connect, results } = await open();
      const other = await connect({ synchronize: false });
      const { resultOf } = recipe.cacheResults(other);
      await other.query(QUINTUPLE);
      await resultOf(OTHER);
      expect(await results()).toEqual([150, 50, 100]);
    });

    test('stays stale after a write by a data source without the listener', async () => {
      const { connect, results } = await open();
      await (await connect({ synchronize: false })).query(QUINTUPLE);
      expect(await results()).toEqual([190, 90, 100]);
    });

    test('keeps a deleted account, though it evicts the total above it', async () => {
      const { dataSource, results } = await open();
      await dataSource.manager.delete(Account, OTHER);
      expect(await results()).toEqual([90, 90, 100]);
    });

    test('keeps the old total of a read that overlaps a write', async () => {
      const { dataSource, connect, read } = await open();
      await dataSource.query('UPDATE cost_line SET quantity = 2');
      await read(OTHER);

      // The reader is held between loading the total and storing it.
      const reader = await connect({ synchronize: false });
      const [loaded, evicted] = [gate(), gate()];
      const cache = reader.queryResultCache;
      const store = cache.storeInCache.bind(cache);
      cache.storeInCache = async (...args) => {
        loaded.open();
        await evicted.opened;
        return store(...args);
      };
      const reading = recipe.cacheResults(reader).resultOf(LEAF);
      await loaded.opened;
      await dataSource.query(QUINTUPLE);
      await read(OTHER);
      evicted.open();
      await reading;
      expect([await read(PROJECT), await read(LEAF)]).toEqual([150, 80]);
    });
  });
});
