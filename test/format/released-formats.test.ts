import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { DataSource, QueryRunner } from 'typeorm';
import { ComputeError, SchemaError, flush, status } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { entitiesOf } from '../deployments/releases';
import {
  type Options,
  type Place,
  type TestDatabase,
  describeEachDatabase,
  describePostgres,
  sqlite,
} from '../support/databases';
import { Budget, Expense } from './entities';

const SET_ASIDE = { pending: 0, setAside: [{ entity: 'Expense', id: 3, field: 'amount' }] };
const TOTALS = ['/a 3.3', '/a/b 3.3', '/c 4.4', '/a/b/d 0'];

/** Another program has paid expense 2, added budget 4, and made expense 3 negative. */
async function restore(database: TestDatabase): Promise<Place> {
  const place = await database.create();
  const dump = readFileSync(join(__dirname, `format-1.${database.name}.sql`), 'utf8');
  for (const statement of dump.split(';\n\n')) await place.bare(statement);
  return place;
}

const start = (place: Place, options?: Options) =>
  place.open([Budget, Expense], { synchronize: false, ...options });

async function totals(dataSource: DataSource) {
  const budgets = await dataSource.manager.find(Budget, { order: { id: 'ASC' } });
  return budgets.map(({ path, total }) => `${path} ${total}`);
}

const pendingSql = async (dataSource: DataSource) => dataSource.driver.createSchemaBuilder().log();

/** The migration that `migration:generate` would write, generated on a copy as a developer does. */
async function generateUpgrade(database: TestDatabase) {
  return migrationOf(await start(await restore(database)));
}

async function migrationOf(dataSource: DataSource) {
  const { upQueries, downQueries } = await pendingSql(dataSource);
  return class Upgrade1800000000000 {
    async up(runner: QueryRunner) {
      for (const { query } of upQueries) await runner.query(query);
    }
    async down(runner: QueryRunner) {
      for (const { query } of downQueries.toReversed()) await runner.query(query);
    }
  };
}

describeEachDatabase('a database of format 1', (database) => {
  test('opens, with its pending work done and what was set aside still listed', async () => {
    const dataSource = await start(await restore(database));
    expect(await totals(dataSource)).toEqual(TOTALS);
    expect(await status(dataSource)).toMatchObject(SET_ASIDE);
  });

  test('takes writes with no migration, and says once that one is due', async () => {
    const dataSource = (await restore(database)).dataSource([Budget, Expense]);
    const log = jest.spyOn(dataSource.logger, 'log');
    await dataSource.initialize();
    await dataSource.manager.update(Expense, 3, { units: 10, budget: { id: 4 } });
    await dataSource.query('CREATE TABLE unrelated (id integer)');
    await dataSource.manager.save(Expense, { id: 4, units: 1, paid: true, budget: { id: 1 } });

    expect(await totals(dataSource)).toEqual(['/a 15.4', '/a/b 14.3', '/c 0', '/a/b/d 11']);
    expect(await status(dataSource)).toMatchObject({ pending: 0, setAside: [] });
    expect(
      log.mock.calls.filter(([, text]) => /format 1.*migration:generate/.test(text)),
    ).toHaveLength(1);
  });

  test('refuses writes where its triggers are not those of the entities', async () => {
    const place = await restore(database);
    await place.bare(
      database.name === 'sqlite'
        ? 'DROP TRIGGER typeorm_computed_v1_5a4a5dd2f6b5_move'
        : 'DROP TRIGGER typeorm_computed_v1_367323f83803_update ON budget',
    );
    await expect((await start(place)).manager.update(Budget, 1, { name: 'x' })).rejects.toThrow(
      SchemaError,
    );
  });

  test("follows what the application's trigger changes during the engine's write", async () => {
    const place = await restore(database);
    const when = 'FOR EACH ROW WHEN (NEW.amount > 50 AND NEW.paid)';
    const statements = {
      sqlite: [
        `CREATE TRIGGER hold AFTER UPDATE ON expense ${when} BEGIN UPDATE expense SET paid = 0 WHERE id = NEW.id; END`,
      ],
      postgres: [
        'CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.paid = false; RETURN NEW; END $$',
        `CREATE TRIGGER hold BEFORE UPDATE ON expense ${when} EXECUTE FUNCTION hold()`,
      ],
    };
    for (const sql of statements[database.name]) await place.bare(sql);
    const dataSource = await start(place);
    await dataSource.manager.update(Expense, 2, { units: 100 });
    expect((await totals(dataSource))[0]).toBe('/a 1.1');
  });

  test('is upgraded and reverted by a generated migration, beside a running server', async () => {
    const migrations = [await generateUpgrade(database)];
    const place = await restore(database);
    const server = await start(place, { computed: { consistency: 'eventual' } });
    const migrator = await start(place, { migrations, computed: { consistency: 'eventual' } });
    const entries = (format: number) =>
      place.bare(`SELECT topic, key FROM typeorm_computed_v${format}_journal`);
    await server.manager.update(Budget, 3, { name: 'c' });
    expect(await entries(1)).toHaveLength(5);

    await migrator.runMigrations();
    expect((await pendingSql(migrator)).upQueries).toEqual([]);
    expect(await flush(server)).toMatchObject(SET_ASIDE);
    expect(await totals(server)).toEqual(TOTALS);

    const writer = await start(place);
    await writer.manager.update(Expense, 1, { units: 2 });
    expect((await totals(writer))[0]).toBe('/a 4.4');

    await migrator.undoLastMigration();
    const reverted = await start(place);
    await reverted.manager.update(Expense, 1, { units: 1 });
    expect(await totals(reverted)).toEqual(TOTALS);
    expect(await entries(1)).toEqual([{ topic: 'expense.amount', key: '3' }]);
  });

  test.each([
    ['alone', [Budget, Expense]],
    ['with a new field', [Budget, Expense, ...entitiesOf({ load: true })]],
  ])('refuses no write while it is upgraded %s, or reverted', async (_, entities) => {
    const place = await restore(database);
    const migrations = [await migrationOf(await place.open(entities, { synchronize: false }))];
    const server = await start(place);
    const computed = { backfill: 'background' } as const;
    const migrator = await place.open(entities, { synchronize: false, migrations, computed });
    // On SQLite, making TypeORM's table of migrations would block this process, and with it the writer.
    await migrator.showMigrations();
    let units = 0;
    for (const migrate of [() => migrator.runMigrations(), () => migrator.undoLastMigration()]) {
      let isDone = false;
      const migrating = migrate().finally(() => (isDone = true));
      for (let after = 0; after < 3; after += Number(isDone)) {
        await server.manager.update(Expense, 1, { units: (units += 10) });
        expect((await totals(server))[0]).toBe(`/a ${(units / 10) * 11 + 2}.2`);
        await new Promise(setImmediate);
      }
      await migrating;
      await (await start(place)).manager.update(Budget, 3, { name: 'c' });
    }
  });

  test('a server that began on it writes on after the upgrade, and counts each row once', async () => {
    const migrations = [await generateUpgrade(database)];
    const place = await restore(database);
    const server = await start(place);
    await server.manager.update(Expense, 3, { units: 4 });
    await (await start(place, { migrations })).runMigrations();
    await server.manager.insert(Expense, { id: 4, units: 1, paid: true, budget: { id: 2 } });
    expect((await totals(server))[0]).toBe('/a 4.4');
    await assertComputed(server);
  });

  test('data migrations before and after the upgrade, in its transaction, are both computed', async () => {
    class Before1700000000000 {
      up = (runner: QueryRunner) => runner.query('UPDATE expense SET units = 5 WHERE id = 3');
      down() {}
    }
    class After1900000000000 {
      up = (runner: QueryRunner) => runner.query('UPDATE expense SET units = units * 2');
      down() {}
    }
    const migrations = [Before1700000000000, await generateUpgrade(database), After1900000000000];
    const dataSource = await start(await restore(database), { migrations, migrationsRun: true });
    expect(await totals(dataSource)).toEqual(['/a 6.6', '/a/b 6.6', '/c 11', '/a/b/d 0']);
  });

  test('synchronize upgrades it, and keeps what was set aside', async () => {
    const dataSource = await start(await restore(database), { synchronize: true });
    expect(await status(dataSource)).toMatchObject(SET_ASIDE);
    await dataSource.manager.insert(Expense, { id: 4, units: 1, paid: true, budget: { id: 2 } });
    expect((await totals(dataSource))[0]).toBe('/a 4.4');
  });
});

describe('a database of format 1 on sqlite, whose triggers know only the usual spellings', () => {
  test('counts a boolean in another spelling, and refuses text in a number', async () => {
    const dataSource = await start(await restore(sqlite));
    const insert = 'INSERT INTO expense (id, units, paid, budgetId) VALUES (?, ?, ?, 1)';
    await dataSource.query(insert, [4, 1, 0]);
    await dataSource.query(`UPDATE expense SET paid = 'true' WHERE id = 4`);
    expect((await totals(dataSource))[0]).toBe('/a 4.4');
    await expect(dataSource.query(insert, [5, '1,000', 1])).rejects.toThrow(ComputeError);
  });
});

describePostgres('a database of format 1', (database) => {
  test('counts once a row that one statement updates twice', async () => {
    const place = await restore(database);
    for (const key of ['payer', 'auditor']) {
      await place.bare(
        `ALTER TABLE expense ADD ${key} integer DEFAULT 4 REFERENCES budget ON DELETE SET NULL`,
      );
    }
    await place.bare(
      `CREATE FUNCTION pay() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.paid = true; RETURN NEW; END $$`,
    );
    await place.bare('UPDATE expense SET paid = false WHERE id = 2');
    await place.bare(
      'CREATE TRIGGER pay BEFORE UPDATE OF auditor ON expense FOR EACH ROW EXECUTE FUNCTION pay()',
    );
    const dataSource = await start(place);
    expect((await totals(dataSource))[0]).toBe('/a 1.1');
    await dataSource.query('UPDATE expense SET units = 1 WHERE id = 3');
    await dataSource.manager.delete(Budget, 4);
    expect((await totals(dataSource))[0]).toBe('/a 3.3');
  });

  test('with forced row-level security takes writes, and the upgrade', async () => {
    const migrations = [await generateUpgrade(database)];
    const place = await restore(database);
    await start(place);
    for (const table of ['budget', 'expense']) {
      await place.bare(
        `ALTER TABLE ${table} ADD tenant text DEFAULT 'a', ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY`,
      );
      await place.bare(
        `CREATE POLICY own ON ${table} USING (tenant = current_setting('app.tenant', true))`,
      );
    }
    const dataSource = await start(place, { migrations });
    const totalAfter = (units: number) =>
      dataSource.transaction(async (manager) => {
        await manager.query(`SET LOCAL app.tenant = 'a'`);
        await manager.update(Expense, 1, { units });
        return String((await manager.findOneBy(Budget, { id: 1 })).total);
      });
    expect(await totalAfter(2)).toBe('4.4');
    await dataSource.runMigrations();
    expect(await totalAfter(3)).toBe('5.5');
    expect(await place.bare('SELECT id FROM budget')).toEqual([]);
  });
});
