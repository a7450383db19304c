import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Column, type DataSource, Entity, PrimaryColumn, type QueryRunner } from 'typeorm';
import { Computed, Reactive } from 'typeorm-computed';
import { Budget, Expense } from '../format/entities';
import { type Entities, type Options, type Place, describePostgres } from '../support/databases';

/** Each factor is another definition of the same field. */
function entitiesFor(factor: number): Entities {
  @Entity()
  @Reactive()
  class Box {
    @PrimaryColumn('integer') id: number;
    @Column('integer') n: number;
    @Computed({ dependsOn: ['n'], store: { type: 'integer' }, version: factor })
    get scaled(): number {
      return this.n * factor;
    }
  }
  return [Box];
}

function migrationOf(statements: readonly string[]) {
  return class Init1700000000000 {
    async up(runner: QueryRunner) {
      for (const sql of statements) await runner.query(sql);
    }
    async down() {}
  };
}

/** What `migration:generate` would write. */
async function pending(dataSource: DataSource): Promise<string[]> {
  const { upQueries } = await dataSource.driver.createSchemaBuilder().log();
  return upQueries.map(({ query }) => query);
}

describePostgres('dropping the schema', (database) => {
  describe.each(['with', 'without'])('%s the schema option', (option) => {
    let place: Place;
    let base: Options;
    const start = (entities: Entities, options?: Options) =>
      place.open(entities, { ...base, synchronize: false, ...options } as Options);

    beforeEach(async () => {
      place = await database.create();
      const [{ schema }] = await place.bare('SELECT current_schema() AS schema');
      base = (option === 'with' ? { schema, extra: { options: '' } } : {}) as Options;
    });

    async function expectWorking(dataSource: DataSource, factor: number) {
      await dataSource.manager.insert('Box', { id: 1, n: 7 });
      expect(await place.bare('SELECT scaled FROM box')).toEqual([{ scaled: 7 * factor }]);
    }

    test('and running the migrations works at each start, as the definitions change', async () => {
      const generated = new Map<number, string[]>();
      for (const factor of [2, 3])
        generated.set(factor, await pending(await start(entitiesFor(factor))));

      for (const factor of [2, 2, 3, 2]) {
        const migrations = [migrationOf(generated.get(factor))];
        const options = { dropSchema: true, migrationsRun: true, migrations };
        const dataSource = await start(entitiesFor(factor), options);
        await expectWorking(dataSource, factor);
        expect(await pending(dataSource)).toEqual([]);
      }
    });

    test('and synchronizing works at each start, as the definitions change', async () => {
      for (const factor of [2, 2, 3, 2]) {
        const dataSource = await start(entitiesFor(factor), {
          dropSchema: true,
          synchronize: true,
        });
        await expectWorking(dataSource, factor);
        expect(await pending(dataSource)).toEqual([]);
      }
    });

    test('leaves a database for which the first migration is generated again', async () => {
      const first = await pending(await start(entitiesFor(3)));
      await (await start(entitiesFor(2), { synchronize: true })).dropDatabase();
      expect(await pending(await start(entitiesFor(3)))).toEqual(first);
    });

    test('and migrating works on one data source that stays open', async () => {
      const migrations = [migrationOf(await pending(await start(entitiesFor(2))))];
      const dataSource = await start(entitiesFor(2), { migrations, poolSize: 1 });
      for (let round = 0; round < 3; round++) {
        await dataSource.dropDatabase();
        await dataSource.runMigrations();
        await expectWorking(dataSource, 2);
      }
    });
  });

  test.each(['alone', 'with its upgrade'])(
    'and running a migration of format 1 %s works at each start',
    async (how) => {
      const dump = readFileSync(join(__dirname, '../format/format-1.postgres.sql'), 'utf8');
      const migrations: Options['migrations'] & unknown[] = [migrationOf(dump.split(';\n\n'))];
      const start = (place: Place) =>
        place.open([Budget, Expense], {
          synchronize: false,
          dropSchema: true,
          migrationsRun: true,
          migrations: [...migrations],
        });
      if (how !== 'alone') {
        const upgrade = await pending(await start(await database.create()));
        migrations.push(class Upgrade1800000000000 extends migrationOf(upgrade) {});
      }

      const place = await database.create();
      for (let round = 0; round < 3; round++) {
        const dataSource = await start(place);
        await dataSource.manager.update(Expense, 3, { units: 10 });
        expect(await place.bare('SELECT amount FROM expense WHERE id = 3')).toEqual([
          { amount: '11.00' },
        ]);
      }
    },
  );
});
