import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, type Socket, connect, createServer } from 'node:net';
import { Client } from 'pg';
import { type WatchOptions, watch } from 'typeorm-computed';
import { entitiesOf } from '../deployments/releases';
import { TOTAL, openShop, setPrice } from '../deployments/shop';
import { type Entities, type Options, type Place, describePostgres } from '../support/databases';
import { Entry, LEDGER, openLedger, stored } from '../support/ledger';
import { until } from '../support/until';
import { HAS_POOLER, withPooler } from './pooler';

/** No test lasts this long, so a value that arrives was not found by the interval. */
const HOUR = 3_600_000;
const HAS_TWO_PHASE = /max_prepared_transactions/.test(process.env.POSTGRES_SETTINGS ?? '');
const edit = (id: number, quantity: number) =>
  `UPDATE entry SET quantity = ${quantity} WHERE id = ${id}`;
const schemaOf = async ({ bare }: Place) =>
  (await bare('SELECT current_schema() AS s'))[0].s as string;
const totalOf = async ({ bare }: Place) => (await stored({ query: bare }))[1];

describePostgres('a watcher', (database) => {
  /** These run before the place is removed, which an open transaction would block. */
  const cleanups: (() => unknown)[] = [];
  afterEach(async () => {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  });

  async function startWatcher(
    place: Place,
    options?: WatchOptions,
    source?: Options,
    entities: Entities = LEDGER,
  ) {
    const applicationName = `watcher ${randomBytes(6).toString('hex')}`;
    const computed = { consistency: 'eventual' };
    const all = { synchronize: false, applicationName, computed, ...source } as Options;
    const dataSource = await place.open(entities, all);
    const log = jest.spyOn(dataSource.logger, 'log').mockImplementation(() => {});
    const errors: unknown[] = [];
    const onError = (error: unknown) => errors.push(error);
    const watcher = watch(dataSource, { interval: HOUR, onError, ...options });
    cleanups.push(watcher.stop);
    const ask = (select: string, more = '') =>
      place.bare(
        `SELECT ${select} FROM pg_stat_activity a WHERE application_name = ? ${more}`,
        applicationName,
      );
    const holdsLock = `AND pid IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory')`;
    return {
      ...watcher,
      dataSource,
      errors,
      log,
      connections: async () => (await ask('pid')).length,
      isAsking: async () => (await ask('pid', holdsLock)).length > 0,
      killListener: () => ask('pg_terminate_backend(pid)', holdsLock),
      killAll: () => ask('pg_terminate_backend(pid)'),
    };
  }

  async function idleWatcher(...args: Parameters<typeof startWatcher>) {
    const watcher = await startWatcher(...args);
    await until(watcher.isAsking);
    return watcher;
  }

  async function otherProgram({ options }: Place) {
    const client = new Client({ connectionString: process.env.POSTGRES_URL, ...options.extra });
    await client.connect();
    cleanups.push(() => client.end());
    return client;
  }

  /** Resolves to a function that counts the schema's notifications since it was last called. */
  async function eavesdrop(place: Place) {
    const client = await otherProgram(place);
    const { rows } = await client.query('SELECT hashtext(current_schema())::text AS scope');
    let count = 0;
    client.on('notification', ({ payload }) => (count += Number(payload === rows[0].scope)));
    await client.query('LISTEN typeorm_computed');
    return async () => {
      // Notifications arrive in the order of their commits, so our own comes after the others.
      await client.query('NOTIFY typeorm_computed');
      const seen = count;
      count = 0;
      return seen;
    };
  }

  /** A watcher looks once or twice as it starts, which could explain one value but not all of these. */
  async function expectToFollow(place: Place, write: (sql: string) => unknown = place.bare) {
    for (const quantity of [5, 6, 7, 8]) {
      await write(edit(1, quantity));
      await until(async () => (await totalOf(place)) === quantity * 10 + 60);
    }
    expect(await totalOf(place)).toBe(140);
  }

  (HAS_TWO_PHASE ? describe.skip : describe)('that listens', () => {
    test('is woken by another program, with a pool of one, and logs nothing', async () => {
      const { place } = await openLedger(database);
      const options = { poolSize: 1, logNotifications: true } as Options;
      const { dataSource, errors, log } = await idleWatcher(place, {}, options);
      await expectToFollow(place);
      expect(await dataSource.manager.count(Entry)).toBe(3);
      expect([errors, log.mock.calls]).toEqual([[], []]);
    });

    test('is woken by a write under eventual consistency', async () => {
      const { place } = await openLedger(database);
      const { dataSource } = await idleWatcher(place);
      await expectToFollow(place, (sql) => dataSource.query(sql));
    });

    test('is woken by what an outdated server leaves to it', async () => {
      const shop = await openShop(database, TOTAL);
      const old = await shop.start(TOTAL);
      const release = { ...TOTAL, fee: 1 };
      await shop.migrateTo(release);
      await idleWatcher(shop.place, {}, {}, entitiesOf(release));
      for (const price of [20, 30, 40]) {
        await setPrice(old, 1, price);
        await until(async () => (await shop.wrongTotals(release)).length === 0);
      }
      expect(await shop.column('invoice', 'total')).toEqual([82, 301, 0]);
    });

    test('is notified once by a transaction, and not by one that computes its own entries', async () => {
      const { place, dataSource } = await openLedger(database);
      await idleWatcher(place);
      const notifications = await eavesdrop(place);
      await dataSource.query(edit(1, 2));
      await place.bare(`UPDATE entry SET code = 'unwatched' WHERE id = 1`);
      expect(await notifications()).toBe(0);
      await place.bare(`${edit(1, 3)}; ${edit(2, 3)}`);
      expect(await notifications()).toBe(1);
    });

    test('is woken by a write that follows a rollback to a savepoint', async () => {
      const { place } = await openLedger(database);
      await idleWatcher(place);
      await expectToFollow(place, (sql) =>
        place.bare(`BEGIN; SAVEPOINT a; ${edit(2, 9)}; ROLLBACK TO a; ${sql}; COMMIT`),
      );
    });

    test('is not notified while it is busy, or after it has stopped', async () => {
      const { place } = await openLedger(database);
      const watcher = await idleWatcher(place);
      const notifications = await eavesdrop(place);
      const obstacle = await otherProgram(place);
      await obstacle.query('BEGIN; SELECT FROM folder WHERE id = 1 FOR NO KEY UPDATE');
      let id = 100;
      const add = () =>
        place.bare(`INSERT INTO entry (id, quantity, "folderId") VALUES (?, 1, 2)`, id++);
      await until(async () => (await add()) && !(await watcher.isAsking()));
      await notifications();
      await add();
      expect(await notifications()).toBe(0);

      await obstacle.query('COMMIT');
      await until(async () => (await totalOf(place)) === 70 + (id - 100) * 10);
      await until(watcher.isAsking);
      await watcher.stop();
      await notifications();
      await add();
      expect(await notifications()).toBe(0);
    });

    test('finds the writes of transactions that began before it went idle', async () => {
      const { place } = await openLedger(database);
      const notifications = await eavesdrop(place);
      const [first, second] = [await otherProgram(place), await otherProgram(place)];
      await first.query(`BEGIN; ${edit(2, 3)}`);
      await second.query(`BEGIN; ${edit(3, 5)}`);
      await idleWatcher(place);
      await expectToFollow(place);
      await notifications();

      await first.query('COMMIT');
      await until(async () => (await totalOf(place)) === 150);
      await second.query('COMMIT');
      await until(async () => (await totalOf(place)) === 160);
      expect(await notifications()).toBe(0);
    });

    test.each(['killListener', 'killAll'] as const)('goes on after %s', async (kill) => {
      const { place } = await openLedger(database);
      const watcher = await idleWatcher(place);
      expect(await watcher[kill]()).not.toEqual([]);
      await expectToFollow(place);
    });

    test('takes over from another that stops', async () => {
      const { place } = await openLedger(database);
      const first = await idleWatcher(place);
      const second = await startWatcher(place);
      await expectToFollow(place);
      const [leaving, staying] = (await first.isAsking()) ? [first, second] : [second, first];
      await leaving.stop();
      await expectToFollow(place);
      expect([leaving.errors, staying.errors]).toEqual([[], []]);
    });

    test('is woken by the tenants in its list, and leaves the others silent', async () => {
      const places: Place[] = [];
      while (places.length < 3) places.push((await openLedger(database)).place);
      const [a, b, other] = places;
      await idleWatcher(a, { schemas: [await schemaOf(a), await schemaOf(b)] });
      await expectToFollow(a);
      await expectToFollow(b);
      const notifications = await eavesdrop(other);
      await other.bare(edit(1, 5));
      expect(await notifications()).toBe(0);
    });

    test('is woken through the lock on every schema when its list of tenants is long', async () => {
      const { place } = await openLedger(database);
      // 'all' takes the same lock, but would also work in the schemas of other test runs.
      await idleWatcher(place, { schemas: Array(100).fill(await schemaOf(place)) });
      await expectToFollow(place);
    });

    test('closes its connection when it stops, even before that is made', async () => {
      const { place } = await openLedger(database);
      const watcher = await idleWatcher(place, {}, { poolSize: 1 });
      expect(await watcher.connections()).toBe(2);
      await watcher.stop();
      await watch(watcher.dataSource, { interval: HOUR }).stop();
      await until(async () => (await watcher.connections()) === 1);
    });

    test('closes its connection when the data source is destroyed', async () => {
      const { place } = await openLedger(database);
      const watcher = await idleWatcher(place);
      await watcher.dataSource.destroy();
      await until(async () => (await watcher.connections()) === 0);
      expect(watcher.errors).toEqual([]);
    });

    /** Passes connections on to the server. The first is the pool's, and `onLater` decides on the rest. */
    async function relay(onLater: (socket: Socket, forward: () => void) => void) {
      const url = new URL(process.env.POSTGRES_URL);
      const target = { host: url.hostname, port: Number(url.port || 5432) };
      const sockets: Socket[] = [];
      const server = createServer({ allowHalfOpen: true }, (socket) => {
        const forward = () => {
          const upstream = connect(target).on('error', () => {});
          sockets.push(upstream);
          socket.pipe(upstream).pipe(socket);
        };
        if (sockets.push(socket.on('error', () => {})) === 1) forward();
        else onLater(socket, forward);
      });
      await once(server.listen(0, '127.0.0.1'), 'listening');
      cleanups.push(() => {
        sockets.forEach((socket) => socket.destroy());
        server.close();
      });
      url.host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
      return { url: url.href, poolSize: 1, extra: { idleTimeoutMillis: 0 } } as Options;
    }

    test('warns once while its connection is refused, and keeps trying', async () => {
      const { place } = await openLedger(database);
      let attempts = 0;
      const options = await relay((socket, forward) =>
        ++attempts <= 3 ? socket.destroy() : forward(),
      );
      const { log, errors } = await idleWatcher(place, {}, options);
      await expectToFollow(place);
      expect(log.mock.calls).toEqual([['warn', expect.stringContaining('only polls')]]);
      expect(errors).toEqual([]);
    });

    test('polls, and can be stopped, while its connection gets no answer', async () => {
      const { place } = await openLedger(database);
      let hasEnded = false;
      const options = await relay((socket) => socket.resume().on('end', () => (hasEnded = true)));
      const watcher = await startWatcher(place, { interval: 5 }, options);
      await expectToFollow(place);
      await watcher.stop();
      await until(() => hasEnded);
    });
  });

  test('only polls under listen: false', async () => {
    const { place } = await openLedger(database);
    const notifications = await eavesdrop(place);
    const watcher = await startWatcher(place, { interval: 5, listen: false }, { poolSize: 1 });
    await expectToFollow(place);
    expect([await notifications(), await watcher.connections()]).toEqual([0, 1]);
  });

  (HAS_POOLER ? test : test.skip)(
    'polls behind a pooler, and leaves nothing on its connections (skipped without pgbouncer)',
    async () => {
      const { place } = await openLedger(database);
      await withPooler(await schemaOf(place), async (options) => {
        const { dataSource, errors, log, stop } = await startWatcher(
          place,
          { interval: 5 },
          options,
        );
        try {
          await expectToFollow(place);
          const state = `SELECT FROM pg_listening_channels() UNION ALL
            SELECT FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()`;
          // The outer transaction holds one of the pooler's two connections, so the query gets the other.
          await dataSource.transaction(async (manager) => {
            expect([await manager.query(state), await dataSource.query(state)]).toEqual([[], []]);
          });
          expect([errors, log.mock.calls]).toEqual([[], []]);
        } finally {
          await stop();
          await dataSource.destroy();
        }
      });
    },
  );

  (HAS_TWO_PHASE ? test : test.skip)(
    'lets writers prepare transactions (skipped unless POSTGRES_SETTINGS sets max_prepared_transactions)',
    async () => {
      const { place } = await openLedger(database);
      await startWatcher(place, { interval: 5 });
      await expectToFollow(place, async (sql) => {
        await place.bare(`BEGIN; ${sql}; PREPARE TRANSACTION 'edit'`);
        await place.bare(`COMMIT PREPARED 'edit'`);
      });
    },
  );
});
