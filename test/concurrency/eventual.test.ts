import { flush, onRecompute, status, watch } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { begin } from '../postgres/race';
import { describeEachDatabase, describePostgres } from '../support/databases';
import {
  Entry,
  Folder,
  LEDGER,
  SEEDED,
  getterCalls,
  openLedger,
  stored,
  totalsBySql,
} from '../support/ledger';
import { until } from '../support/until';

const EVENTUAL = { computed: { consistency: 'eventual' } } as const;

async function openEventual(database) {
  const opened = await openLedger(database, EVENTUAL);
  await flush(opened.dataSource);
  getterCalls.length = 0;
  return opened;
}

describeEachDatabase('eventual consistency', (database) => {
  test('writers only journal, status shows the lag, and flush folds their changes into one', async () => {
    const { dataSource } = await openEventual(database);
    const reports = [];
    onRecompute(dataSource, (changes) =>
      reports.push(changes.filter(({ id, field }) => id === 1 && field === 'total')),
    );
    await dataSource.manager.save(Entry, { id: 1, quantity: 5 });
    await dataSource.manager.update(Entry, 1, { quantity: 6 });
    await dataSource.transaction((manager) => manager.delete(Entry, 3));
    expect([getterCalls, await stored(dataSource)]).toEqual([[], SEEDED]);
    await until(async () => (await status(dataSource)).lagMs > 0);

    expect(await flush(dataSource)).toEqual({ pending: 0, lagMs: 0, setAside: [] });
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 80, 2: 80, 3: 0 });
    expect(reports).toEqual([[{ entity: 'Folder', id: 1, field: 'total', from: 70, to: 80 }]]);
  });

  test('several watchers share the work beside live writers', async () => {
    const { dataSource, place } = await openEventual(database);
    const errors = [];
    const workers = await Promise.all(
      [1, 2, 3].map(() => place.open(LEDGER, { ...EVENTUAL, synchronize: false })),
    );
    const watchers = workers.map((worker) =>
      watch(worker, { interval: 1, onError: (error) => errors.push(error) }),
    );
    await Promise.all(
      [100, 200, 300].map(async (first) => {
        for (let id = first; id < first + 40; id++) {
          await dataSource.manager.insert(Entry, { id, quantity: id % 5, folderId: 2 + (id % 2) });
          if (id % 4 === 0)
            await dataSource.manager.update(Folder, 3, { parentId: [1, 2, 9][id % 3] });
        }
      }),
    );
    await until(async () => (await status(dataSource)).pending === 0);
    await Promise.all(watchers.map((watcher) => watcher.stop()));
    expect(errors).toEqual([]);
    expect(await stored(dataSource)).toEqual(await totalsBySql(dataSource));
    await assertComputed(dataSource);
  });
});

describePostgres('eventual consistency', (database) => {
  test('writers to one tree don’t queue on its root', async () => {
    const { dataSource } = await openEventual(database);
    const [a, b] = [await begin(dataSource), await begin(dataSource)];
    await b.manager.query(`SET LOCAL lock_timeout = '1ms'`);
    await a.manager.update(Entry, 1, { quantity: 5 });
    await b.manager.update(Entry, 2, { quantity: 5 });
    await Promise.all([a.commit(), b.commit()]);
    await flush(dataSource);
    expect((await stored(dataSource))[1]).toBe(140);
  });

  test('flush waits for what a worker has claimed, and takes it over when the worker is killed', async () => {
    const { dataSource, place } = await openEventual(database);
    await dataSource.manager.update(Entry, 1, { quantity: 5 });
    const obstacle = await begin(dataSource);
    await obstacle.manager.query('SELECT FROM folder WHERE id = 1 FOR NO KEY UPDATE');

    const applicationName = `worker ${Math.random()}`;
    const worker = await place.open(LEDGER, {
      ...EVENTUAL,
      synchronize: false,
      applicationName,
    } as never);
    const errors = [];
    const watcher = watch(worker, { interval: 60_000, onError: (error) => errors.push(error) });
    await obstacle.blocksAnother();
    const flushed = flush(dataSource);
    await place.bare(
      'SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = ?',
      applicationName,
    );
    await until(() => errors.length > 0);
    await obstacle.commit();
    expect((await flushed).pending).toBe(0);
    await watcher.stop();
    expect((await stored(dataSource))[1]).toBe(110);
  });
});
