import { status } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { Deployment, JOURNAL, TOTALS, WITH_TOTAL, deploy } from './deployment';

const DOUBLE = `await runner.query('UPDATE line SET quantity = quantity * 2');`;
const DOUBLED = TOTALS.map((total) => total * 2);

describeEachDatabase('running migrations', (database) => {
  test('the first migration makes tables, indexes, journal and triggers, and reverts to none', async () => {
    const deployment = new Deployment(database, await database.create());
    const migration = await deployment.edit({ ...WITH_TOTAL, dearest: true }).generate();
    expect(migration).toMatch(/CREATE INDEX "\w+" ON "line" +\("invoiceId", "price"\)/);
    await deployment.typeorm('migration:run');

    const dataSource = await deployment.start();
    await dataSource.query('INSERT INTO invoice (id) VALUES (1)');
    await dataSource.query(
      'INSERT INTO line (id, quantity, price, "invoiceId") VALUES (1, 2, 3, 1)',
    );
    expect(await deployment.totals()).toEqual([6]);

    await deployment.typeorm('migration:revert');
    expect(await deployment.ownObjects()).toEqual([]);
  });

  test('a rollup added to a full database gets an index on its foreign key', async () => {
    const migration = await (await deploy(database, {})).edit(WITH_TOTAL).generate();
    expect(migration).toMatch(/CREATE INDEX "\w+" ON "line" +\("invoiceId"\)/);
  });

  test.each(['all', 'each', 'none'])(
    'a backfill and a data migration run under --transaction %s',
    async (mode) => {
      const deployment = await deploy(database, {});
      await deployment.edit(WITH_TOTAL).generate();
      await deployment.handWrite(DOUBLE).typeorm('migration:run', '--transaction', mode);
      expect(await deployment.totals()).toEqual(DOUBLED);
      expect(await deployment.place.bare(`SELECT * FROM ${JOURNAL}`)).toEqual([]);
    },
  );

  test('a data migration reads fresh values after its own writes', async () => {
    const deployment = await deploy(database, WITH_TOTAL);
    await deployment
      .handWrite(
        `await runner.manager.update('Line', 1, { quantity: 30 });
         await runner.query('DELETE FROM invoice WHERE total > 300');`,
      )
      .typeorm('migration:run');
    expect(await deployment.column('invoice', 'id')).toEqual([2, 3]);
  });

  test('migrationsRun takes an old database through several releases at start', async () => {
    const latest = { ...WITH_TOTAL, paidOnly: true, notes: true };
    const development = await deploy(database, {});
    await development.migrateTo(WITH_TOTAL);
    await development.handWrite(DOUBLE).edit(latest).generate();

    const production = (await deploy(database, {})).edit(latest);
    await production.start({ migrationsRun: true, migrations: development.migrations() });
    expect(await production.totals()).toEqual([20, 600, 0]);
  });

  test('a migration that fails takes its triggers and backfill with it', async () => {
    const deployment = await deploy(database, WITH_TOTAL);
    const objects = await deployment.ownObjects();
    await deployment.edit({ ...WITH_TOTAL, fee: 1 }).generate();
    deployment.handWrite(`throw new Error('second thoughts');`);

    await expect(deployment.typeorm('migration:run')).rejects.toThrow('second thoughts');
    expect(await deployment.ownObjects()).toEqual(objects);
    expect(await deployment.totals()).toEqual(TOTALS);
  });

  test('a getter that throws in the backfill is set aside until the code is mended', async () => {
    const deployment = await deploy(database, {});
    await deployment.migrateTo({ ...WITH_TOTAL, refuses: 2 });
    expect(await deployment.column('line', 'amount')).toEqual([10, null, 300]);
    expect((await status(await deployment.start())).setAside).toContainEqual({
      entity: 'Line',
      id: 2,
      field: 'amount',
      error: expect.stringContaining('refused'),
    });

    const mended = await deployment.edit(WITH_TOTAL).start();
    expect(await deployment.totals()).toEqual(TOTALS);
    expect((await status(mended)).setAside).toEqual([]);
  });

  test('without the decorators, one migration leaves nothing of the library behind', async () => {
    const deployment = await deploy(database, WITH_TOTAL);
    await deployment.edit({}).generate();

    // From here on the library is uninstalled.
    const options = { ...deployment.place.options, migrations: ['migrations/*.js'] };
    deployment.project.write(
      'data-source.js',
      `module.exports = new (require('typeorm').DataSource)(${JSON.stringify(options)});`,
    );
    await deployment.typeorm('migration:run');
    expect(await deployment.ownObjects()).toEqual([]);
    await deployment.place.bare('UPDATE line SET price = 1');
    expect(await deployment.column('line', 'price')).toEqual([1, 1, 1]);
  });
});
