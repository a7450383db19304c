import { ComputeError, deferred, flush, rebuild, verify } from 'typeorm-computed';
import { begin } from '../postgres/race';
import { describeEachDatabase, describePostgres, sqlite } from '../support/databases';
import { Entry, Folder, UNLUCKY } from '../support/ledger';
import { until } from '../support/until';
import { HELD_MS, holdOn, loseRaces, openWatchedLedger, takeWriteLock, upTo } from './fixture';

describeEachDatabase('the channel of passes', (database) => {
  test('publishes what a write has read and written', async () => {
    const { dataSource, passes } = await openWatchedLedger(database);
    const startedAt = performance.now();
    await dataSource.manager.update(Folder, 9, { name: 'y' });
    const elapsed = performance.now() - startedAt;

    expect(passes).toHaveLength(1);
    const [{ dataSource: source, ...pass }] = passes;
    expect(source).toBe(dataSource);
    expect(pass).toStrictEqual({
      kind: 'write',
      attempt: 1,
      durationMs: expect.any(Number),
      lockingReadsMs: database.name === 'sqlite' ? 0 : expect.any(Number),
      writeLockWaitMs: 0,
      rowsRead: 1,
      rowsWritten: 1,
      valuesSetAside: 0,
    });
    expect(pass.durationMs).toBeGreaterThan(pass.lockingReadsMs);
    expect(pass.durationMs).toBeLessThan(elapsed);
  });

  test('counts a row once for all its fields', async () => {
    const { dataSource, passes } = await openWatchedLedger(database);
    await dataSource.manager.update(Entry, 1, { posted: false });
    // Two fields change in the entry's folder, and two in the root above it.
    expect(passes.map(({ rowsWritten }) => rowsWritten)).toEqual([2]);
  });

  test('counts as many writes as a trigger does', async () => {
    const { dataSource, place, passes } = await openWatchedLedger(database);
    await place.bare('CREATE TABLE writes (id integer)');
    const note = 'INSERT INTO writes VALUES (new.id);';
    if (database.name === 'postgres')
      await place.bare(
        `CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${note} RETURN NULL; END $$`,
      );
    const action = database.name === 'postgres' ? 'EXECUTE FUNCTION note()' : `BEGIN ${note} END`;
    for (const table of ['entry', 'folder'])
      await place.bare(
        `CREATE TRIGGER note_${table} AFTER UPDATE ON ${table} FOR EACH ROW ${action}`,
      );

    await dataSource.query('INSERT INTO entry (id, quantity, "folderId") VALUES (4, 5, 2)');
    const writes = await place.bare('SELECT id FROM writes');
    expect(writes.length).toBeGreaterThanOrEqual(3);
    expect(passes.map(({ rowsWritten }) => rowsWritten)).toEqual([writes.length]);
  });

  test('counts across batches', async () => {
    const { dataSource, passes } = await openWatchedLedger(database);
    await dataSource.query(
      `${upTo(12_000)} INSERT INTO entry (id, quantity) SELECT i + 3, 1 FROM n`,
    );
    expect(passes.map(({ rowsRead, rowsWritten }) => [rowsRead, rowsWritten])).toEqual([
      [12_000, 12_000],
    ]);
  });

  test('is silent where nothing is computed', async () => {
    const { dataSource, passes } = await openWatchedLedger(database);
    await dataSource.manager.update(Folder, 2, { note: 'filed' });
    await verify(dataSource);
    await rebuild(dataSource);
    expect(passes).toHaveLength(0);
  });

  test('publishes a pass that fails, with its error', async () => {
    const { dataSource, passes } = await openWatchedLedger(database);
    const error = await dataSource.manager.update(Entry, 1, { quantity: UNLUCKY }).catch((e) => e);
    expect(error).toBeInstanceOf(ComputeError);
    expect(passes).toMatchObject([{ kind: 'write', rowsWritten: 0, valuesSetAside: 0 }]);
    expect(passes[0].error).toBe(error);
  });

  test('publishes a catch-up, with the values that it sets aside', async () => {
    const { dataSource, place, passes } = await openWatchedLedger(database);
    await place.bare(`UPDATE entry SET quantity = ${UNLUCKY} WHERE id < 3`);
    await flush(dataSource).catch(() => undefined);
    expect(passes).toMatchObject([{ kind: 'catch-up', valuesSetAside: 2, rowsWritten: 0 }]);
    expect(passes[0]).not.toHaveProperty('error');
  });

  test('publishes a rebuild', async () => {
    const { dataSource, place, passes } = await openWatchedLedger(database);
    await place.bare('UPDATE folder SET size = 7 WHERE id = 9');
    await place.bare('DELETE FROM typeorm_computed_v2_journal');
    await rebuild(dataSource);
    expect(passes).toMatchObject([{ kind: 'rebuild', rowsWritten: 1 }]);
  });
});

test('on sqlite, the first pass of a transaction has its wait for the write lock', async () => {
  const { dataSource, place, logger, passes } = await openWatchedLedger(sqlite);
  const release = takeWriteLock(place);
  const write = dataSource.transaction(async (manager) => {
    await manager.update(Entry, 1, { quantity: 5 });
    await manager.update(Entry, 1, { quantity: 6 });
  });
  await until(() => logger.matching(/^BEGIN/).length > 0);
  await holdOn().finally(release);
  await write;
  const [first, ...later] = passes.map(({ writeLockWaitMs }) => writeLockWaitMs);
  expect(first).toBeGreaterThanOrEqual(HELD_MS);
  expect(later).toEqual([0]);
});

describePostgres('the channel of passes', (database) => {
  test('shows a write that gives way, and then waits for a row', async () => {
    const { dataSource, passes } = await openWatchedLedger(database);
    const holder = await begin(dataSource);
    await holder.manager.query('SELECT FROM folder WHERE id = 2 FOR NO KEY UPDATE');
    const write = dataSource.manager.save(Entry, [
      { id: 1, quantity: 5 },
      { id: 2, quantity: 5 },
    ]);
    await holder.blocksAnother();
    await holdOn().finally(holder.commit);
    await write;

    expect(passes.length).toBeGreaterThan(1);
    expect(passes.map(({ attempt }) => attempt)).toEqual(passes.map((_, index) => index + 1));
    const last = passes.pop();
    for (const { error } of passes) expect(error).toMatchObject({ code: '55P03' });
    expect(last.error).toBeUndefined();
    expect(last.lockingReadsMs).toBeGreaterThanOrEqual(HELD_MS);
  });

  test('counts the wait for the rows that are locked in the round trip of the write', async () => {
    const { dataSource, passes } = await openWatchedLedger(database);
    const holder = await begin(dataSource);
    await holder.manager.query('SELECT FROM folder WHERE id = 2 FOR NO KEY UPDATE');
    const write = dataSource.manager.save(Entry, { id: 1, quantity: 5 });
    await holder.blocksAnother();
    await holdOn().finally(holder.commit);
    await write;

    const [{ attempt, lockingReadsMs, durationMs }] = passes;
    expect(passes).toHaveLength(1);
    expect(attempt).toBeGreaterThan(1);
    expect(lockingReadsMs).toBeGreaterThanOrEqual(HELD_MS);
    expect(durationMs).toBeGreaterThanOrEqual(lockingReadsMs);
  });

  test('numbers the attempts of deferred, and starts again for the catch-up after it', async () => {
    const { dataSource, place, passes } = await openWatchedLedger(database);
    await place.bare(loseRaces(2));
    await place.bare(`UPDATE folder SET name = 'y' WHERE id = 9`);
    await deferred(
      dataSource,
      (outer) => deferred(outer, (inner) => inner.update(Entry, 1, { quantity: 5 })),
      { retries: 2 },
    );
    expect(passes.map(({ kind, attempt }) => `${kind} ${attempt}`)).toEqual([
      'write 1',
      'write 2',
      'write 3',
      'catch-up 1',
    ]);
  });
});
