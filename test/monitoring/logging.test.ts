import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { Column, Entity, FileLogger, PrimaryColumn, QueryFailedError } from 'typeorm';
import { Computed, TransactionError, flush, status } from 'typeorm-computed';
import { begin } from '../postgres/race';
import { describeEachDatabase, describePostgres, sqlite } from '../support/databases';
import { Entry, stored } from '../support/ledger';
import { ROOT } from '../support/root';
import { until } from '../support/until';
import {
  HELD_MS,
  REFUSE_LARGE_AMOUNTS,
  holdOn,
  loseRaces,
  openWatchedLedger,
  takeWriteLock,
  upTo,
} from './fixture';
import { RecordingLogger } from './recording-logger';

const WRITES_AMOUNT = /UPDATE (OR ABORT )?"entry" AS t/;

describeEachDatabase("the library's statements in the log", (database) => {
  test('come with their parameters, and none is slow without a limit', async () => {
    const { dataSource, logger } = await openWatchedLedger(database);
    await dataSource.manager.update(Entry, 1, { quantity: 77 });
    const [{ parameters }] = logger.matching(WRITES_AMOUNT);
    expect(JSON.stringify(parameters)).toContain('770');
    expect(logger).toMatchObject({ errors: [], slow: [] });
  });

  test.each([
    [['query'], { queries: true, failures: false }],
    [['error'], { queries: false, failures: true }],
    [false, { queries: false, failures: false }],
  ] as const)("follow `logging: %j` in TypeORM's own logger", async (logging, expected) => {
    const { dataSource, place } = await openWatchedLedger(database);
    await place.bare(REFUSE_LARGE_AMOUNTS[database.name]);
    const folder = mkdtempSync(join(tmpdir(), 'typeorm-computed-'));
    try {
      const file = join(folder, 'log');
      const logger = new FileLogger(logging && [...logging], { logPath: relative(ROOT, file) });
      logger.logMigration('This line is always written.');
      dataSource.setOptions({ logger });
      await expect(dataSource.manager.update(Entry, 1, { quantity: 500 })).rejects.toThrow(/small/);
      const text = readFileSync(file, 'utf8');
      const has = (prefix: string) =>
        text
          .split(prefix)
          .slice(1)
          .some((rest) => WRITES_AMOUNT.test(rest));
      expect({ queries: has('[QUERY]'), failures: has('[FAILED QUERY]') }).toEqual(expected);
    } finally {
      rmSync(folder, { recursive: true });
    }
  });

  test('one that fails a write is logged once, with the error of the driver', async () => {
    const { dataSource, place, logger } = await openWatchedLedger(database);
    await place.bare(REFUSE_LARGE_AMOUNTS[database.name]);
    const failure = await dataSource.manager.update(Entry, 1, { quantity: 500 }).catch((e) => e);
    expect(failure).toBeInstanceOf(QueryFailedError);
    expect(logger.errors).toHaveLength(1);
    const [{ error, sql, parameters }] = logger.errors;
    expect(error).toBe(failure.driverError);
    expect(sql).toMatch(WRITES_AMOUNT);
    expect(JSON.stringify(parameters)).toContain('5000');
  });

  test('values that a catch-up sets aside make one warning and no error', async () => {
    const { dataSource, place, logger } = await openWatchedLedger(database);
    await place.bare(REFUSE_LARGE_AMOUNTS[database.name]);
    await place.bare('UPDATE entry SET quantity = 500');
    await flush(dataSource).catch(() => undefined);
    expect((await status(dataSource)).setAside).toHaveLength(3);
    expect(logger.errors).toEqual([]);
    expect(logger.warnings).toEqual([expect.stringMatching(/3 set aside/)]);

    await expect(dataSource.manager.update(Entry, 1, { quantity: 600 })).rejects.toThrow(/small/);
    expect(logger.errors).toHaveLength(1);
  });

  test('are slow beyond maxQueryExecutionTime, and not within it', async () => {
    const options = { maxQueryExecutionTime: Number.MIN_VALUE };
    const { dataSource, logger } = await openWatchedLedger(database, options);
    await dataSource.manager.update(Entry, 1, { quantity: 77 });
    const [{ sql, parameters }] = logger.matching(WRITES_AMOUNT);
    expect(logger.slow).toContainEqual({ sql, parameters, ms: expect.any(Number) });

    logger.clear();
    dataSource.setOptions({ maxQueryExecutionTime: 3_600_000 });
    await dataSource.manager.update(Entry, 1, { quantity: 78 });
    expect(logger.slow).toEqual([]);
  });

  test('stay short for a write of 12,000 rows', async () => {
    const { dataSource, logger } = await openWatchedLedger(database);
    await dataSource.query(
      `${upTo(12_000)} INSERT INTO entry (id, quantity, "folderId") SELECT i + 3, 1, 9 FROM n`,
    );
    expect(await stored(dataSource)).toMatchObject({ 9: 120_000 });
    const texts = logger.queries.map(({ parameters }) => JSON.stringify(parameters ?? []));
    expect(Math.max(...texts.map(({ length }) => length))).toBeLessThan(1000);
    expect(texts).toContainEqual(expect.stringMatching(/… \d+ more characters/));
    if (database.name === 'postgres')
      expect(texts).toContainEqual(expect.stringContaining('… 9980 more items'));
  });
});

describe('the log on sqlite', () => {
  test('has parameters that JSON can hold, for a bigint and a blob', async () => {
    @Entity()
    class Sample {
      @PrimaryColumn('integer') id: number;
      @Column('integer') size: number;
      @Computed({ dependsOn: ['size'], store: { type: 'bigint' } }) get large(): string {
        return String(2n ** 60n + BigInt(this.size));
      }
      @Computed({ dependsOn: ['size'], store: { type: 'blob' } }) get bytes(): Buffer {
        return Buffer.alloc(this.size);
      }
    }
    const logger = new RecordingLogger();
    const dataSource = await sqlite.open([Sample], { logger });
    await dataSource.query('INSERT INTO sample (id, size) VALUES (1, 100000)');
    const text = JSON.stringify(logger.matching(/UPDATE OR ABORT/).map((line) => line.parameters));
    expect(text).toContain('"1152921504606946976"');
    expect(text).toContain('"100000 bytes"');
  });

  test('shows a wait for the write lock as one slow BEGIN', async () => {
    const options = { maxQueryExecutionTime: HELD_MS / 2 };
    const { dataSource, place, logger } = await openWatchedLedger(sqlite, options);
    const release = takeWriteLock(place);
    const write = dataSource.manager.update(Entry, 1, { quantity: 5 });
    await until(() => logger.matching(/^BEGIN/).length > 0);
    await holdOn().finally(release);
    await write;
    expect(logger.matching(/^BEGIN|busy_timeout/).map(({ sql }) => sql)).toEqual([
      'PRAGMA busy_timeout = 0',
      'BEGIN IMMEDIATE',
      'PRAGMA busy_timeout = 5000',
    ]);
    expect(logger.errors).toEqual([]);
    const waits = logger.slow.filter(({ sql }) => sql === 'BEGIN IMMEDIATE');
    expect(waits).toHaveLength(1);
    expect(waits[0].ms).toBeGreaterThanOrEqual(HELD_MS);
  });

  test('shows a wait that times out as one error', async () => {
    const options = { computed: { lockTimeout: 50 } };
    const { dataSource, place, logger } = await openWatchedLedger(sqlite, options);
    const release = takeWriteLock(place);
    const write = dataSource.manager.update(Entry, 1, { quantity: 5 }).finally(release);
    await expect(write).rejects.toThrow(TransactionError);
    expect(logger.errors).toEqual([
      { sql: 'BEGIN IMMEDIATE', error: expect.any(TransactionError) },
    ]);
  });

  test('shows that foreign keys are turned off for migrations, and on again', async () => {
    const { dataSource, logger } = await openWatchedLedger(sqlite);
    await dataSource.runMigrations();
    const pragmas = logger.matching(/foreign_keys/).map(({ sql }) => sql);
    expect(pragmas[0]).toBe('PRAGMA foreign_keys = OFF');
    expect(pragmas.at(-1)).toMatch(/^PRAGMA foreign_keys = 1;/);
  });
});

describePostgres('the log', (database) => {
  const LOCK_FOLDER = 'SELECT FROM folder WHERE id = 2 FOR NO KEY UPDATE';

  test("gets the writer's query runner", async () => {
    const { dataSource, logger } = await openWatchedLedger(database);
    const runner = dataSource.createQueryRunner();
    await runner.manager.update(Entry, 1, { quantity: 5 }).finally(() => runner.release());
    expect(logger.matching(WRITES_AMOUNT)[0].runner).toBe(runner);
  });

  test('has no error when a write gives way in a tree', async () => {
    const { dataSource, logger } = await openWatchedLedger(database);
    const holder = await begin(dataSource);
    await holder.manager.query(LOCK_FOLDER);
    const write = dataSource.manager.update(Entry, 1, { quantity: 5 });
    await holder.blocksAnother();
    await holder.commit();
    await write;
    expect(logger.matching(/^ROLLBACK$/).length).toBeGreaterThan(0);
    expect(logger.errors).toEqual([]);
  });

  test('has lost races from the seventh attempt on', async () => {
    const { dataSource, place, logger } = await openWatchedLedger(database);
    await place.bare(loseRaces(8));
    await dataSource.manager.update(Entry, 1, { quantity: 5 });
    expect(logger.errors).toMatchObject(Array(2).fill({ error: { code: '40001' } }));
  });

  test('has a lost race that reaches the application', async () => {
    const { dataSource, place, logger } = await openWatchedLedger(database);
    await place.bare(loseRaces(1));
    const write = dataSource.transaction((manager) => manager.update(Entry, 1, { quantity: 5 }));
    await expect(write).rejects.toMatchObject({ code: '40001' });
    expect(logger.errors).toMatchObject([{ error: { code: '40001' } }]);
  });

  test('has a warning and no error when a catch-up leaves a locked row for later', async () => {
    const { dataSource, place, logger } = await openWatchedLedger(database);
    const holder = await begin(dataSource);
    await holder.manager.query('SELECT FROM folder WHERE id = 1 FOR NO KEY UPDATE');
    await place.bare('UPDATE entry SET quantity = 5 WHERE id = 1');
    await dataSource.query(`UPDATE folder SET name = 'y' WHERE id = 9`).finally(holder.rollback);
    expect(logger.warnings).toEqual([expect.stringMatching(/left for later.*lock timeout/)]);
    expect(logger.errors).toEqual([]);
  });

  test("has the application's own lock time-out, on a connection where the library set one before", async () => {
    const { dataSource, place, logger } = await openWatchedLedger(database);
    const runner = dataSource.createQueryRunner();
    await place.bare('UPDATE entry SET quantity = 5 WHERE id = 3');
    await runner.query(`UPDATE folder SET name = 'y' WHERE id = 9`);
    expect(logger.matching(/lock_timeout/)).toHaveLength(1);

    const holder = await begin(dataSource);
    await holder.manager.query(LOCK_FOLDER);
    const write = runner.manager.transaction(async (manager) => {
      await manager.query('SET LOCAL lock_timeout = 20');
      await manager.update(Entry, 1, { quantity: 5 });
    });
    await expect(write.finally(holder.rollback)).rejects.toThrow(/lock timeout/);
    await runner.release();
    expect(logger.errors).toMatchObject([{ error: { code: '55P03' } }]);
  });
});
