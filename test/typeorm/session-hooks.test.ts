import { Column, DataSource, Entity, PrimaryColumn } from 'typeorm';
import { dataSourceOf } from '../../src/typeorm/manager';
import { postgresPoolSize, postgresSchemaOf } from '../../src/typeorm/postgres-driver';
import { observeSave, type SaveSubject } from '../../src/typeorm/save-phases';
import { hookSchemaSync } from '../../src/typeorm/schema-sync';
import { separateSqliteRunners, sqliteDatabaseOf } from '../../src/typeorm/sqlite-driver';
import { addIndex, afterMetadataBuilt } from '../../src/typeorm/start-up';
import { markTransaction } from '../../src/typeorm/transaction-flags';
import { describePostgres } from '../support/databases';

@Entity()
class Thing {
  @PrimaryColumn('integer') id: number;
  @Column('integer', { default: 0 }) size: number;
}

// Each test fails when TypeORM changes the internals that one file of src/typeorm relies on.
describe('stock TypeORM', () => {
  let dataSource: DataSource;
  let statements: string[];
  beforeEach(() => {
    statements = [];
    const verbose = (sql) => statements.push(sql);
    dataSource = new DataSource({
      type: 'better-sqlite3',
      database: ':memory:',
      entities: [Thing],
      synchronize: true,
      verbose,
    });
  });
  afterEach(() => dataSource.destroy());

  test('builds its metadata before it synchronizes, and then takes an added index', async () => {
    afterMetadataBuilt(dataSource, () => {
      const metadata = dataSource.getMetadata(Thing);
      addIndex(dataSource, metadata, [metadata.findColumnWithPropertyName('size')]);
    });
    await dataSource.initialize();
    expect(statements.filter((sql) => /^CREATE INDEX .*"size"/.test(sql))).toHaveLength(1);
    expect(dataSourceOf(dataSource.manager)).toBe(dataSource);
  });

  test('shares one SQLite runner, of which separate ones can be made', async () => {
    await dataSource.initialize();
    expect(dataSource.createQueryRunner()).toBe(dataSource.createQueryRunner());
    const [a, b] = [1, 2].map(separateSqliteRunners(dataSource, () => undefined));
    await a.startTransaction();
    expect([
      a.isTransactionActive,
      b.isTransactionActive,
      sqliteDatabaseOf(dataSource).inTransaction,
    ]).toEqual([true, false, true]);
    expect(a['stmtCache']).toBeInstanceOf(Map);
    expect(a['stmtCache']).toBe(b['stmtCache']);
  });

  test('nests a savepoint in a transaction that it has been told of', async () => {
    const runner = (await dataSource.initialize()).createQueryRunner();
    await runner.query('BEGIN');
    markTransaction(runner, true);
    await runner.startTransaction();
    expect(statements.at(-1)).toMatch(/^SAVEPOINT/);
  });

  test('runs all of a save’s writes between two phases, and its listeners outside them', async () => {
    const runner = (await dataSource.initialize()).createQueryRunner();
    await runner.manager.insert(Thing, { id: 1 });
    const seen = [];
    const note = (event: string) => () => void seen.push(event);
    const observer = {
      onSubjects: (subjects) => seen.push(subjects.map(({ entity }) => entity.id)),
      onWritesBegin: note('begin'),
      onWritesEnd: note('end'),
    };
    dataSource.subscribers.push({
      beforeInsert: note('before'),
      afterInsert: note('after'),
    });
    dataSource.logger.logQuery = (query) => /^(INSERT|UPDATE)/.test(query) && note('write')();
    await observeSave(runner, observer, () =>
      runner.manager.save(Thing, [{ id: 1, size: 1 }, { id: 2 }]),
    );
    expect(seen).toEqual([[1, 2], 'before', [1, 2], 'begin', 'write', 'write', 'end', 'after']);
  });

  test.each([
    ['save', {}, [[true, false, true]]],
    ['save', { chunk: 2 }, [[true, false], [true]]],
    ['save', { listeners: false }, [[false, false, false]]],
    ['remove', {}, [[true, true, true]]],
  ])(
    'fires after-events for the subjects that %s announces with %j',
    async (method, options, expected) => {
      const runner = (await dataSource.initialize()).createQueryRunner();
      await runner.manager.insert(Thing, [{ id: 1 }, { id: 2 }]);
      const things = [{ id: 1, size: 1 }, { id: 2 }, { id: 3 }];
      const chunks: SaveSubject[][] = [];
      const fired = new Set();
      const note = ({ entity }) => void fired.add(entity);
      dataSource.subscribers.push({ afterInsert: note, afterUpdate: note, afterRemove: note });
      const observer = {
        onSubjects: (all) => chunks.push(all),
        onWritesBegin() {},
        onWritesEnd() {},
      };
      await observeSave(runner, observer, () => runner.manager[method](Thing, things, options));

      // On SQLite, TypeORM prepares the chunks concurrently.
      chunks.sort((a, b) => b.length - a.length);
      expect(chunks.map((chunk) => chunk.map(({ isAnnounced }) => isAnnounced))).toEqual(expected);
      const announced = chunks.flat().filter(({ isAnnounced }) => isAnnounced);
      expect(fired).toEqual(new Set(announced.map(({ entity }) => entity)));
    },
  );

  test('changes tables in one step, for synchronize and for migration:generate', async () => {
    const steps = [];
    hookSchemaSync(dataSource, {
      check: async () => undefined,
      collated: () => [],
      aroundBuild: (build) => build().then(() => void steps.push('built')),
      async apply(runner, changeTables) {
        steps.push(await runner.hasTable('thing'));
        await changeTables();
        steps.push(await runner.hasTable('thing'));
      },
      amend: async () => ({
        before: { up: ['a'], down: ['-a'] },
        after: { up: ['z'], down: ['-z'] },
      }),
    });
    await dataSource.initialize();
    expect(steps).toEqual([false, true, 'built']);

    await dataSource.query('DROP TABLE thing');
    const { upQueries, downQueries } = await dataSource.driver.createSchemaBuilder().log();
    expect(upQueries.map(({ query }) => query)).toEqual([
      'a',
      expect.stringMatching(/^CREATE TABLE/),
      'z',
    ]);
    expect(downQueries.map(({ query }) => query)).toEqual(['-a', 'DROP TABLE "thing"', '-z']);
  });
});

describePostgres('stock TypeORM', (database) => {
  test('knows its schema and the size of its pool', async () => {
    const place = await database.create();
    const dataSource = await place.open([], { poolSize: 3 });
    expect([{ current_schema: postgresSchemaOf(dataSource) }]).toEqual(
      await place.bare('SELECT current_schema()'),
    );
    expect(postgresPoolSize(dataSource)).toBe(dataSource.driver['master'].options.max);
  });
});
