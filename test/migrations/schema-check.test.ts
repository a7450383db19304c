import type { DataSource } from 'typeorm';
import { SchemaError } from 'typeorm-computed';
import { describeEachDatabase, sqlite } from '../support/databases';
import { type Deployment, JOURNAL, TOTALS, WITH_TOTAL, deploy } from './deployment';

const write = (dataSource: DataSource) => dataSource.manager.update('Line', 1, { price: 11 });

async function expectRefusal(deployment: Deployment, dataSource: DataSource, message: RegExp) {
  const error = await write(dataSource).catch((error) => error);
  expect(error).toBeInstanceOf(SchemaError);
  expect(error.message).toMatch(message);
  expect((await deployment.column('line', 'price'))[0]).toBe(10);
}

describeEachDatabase('the check of the schema', (database) => {
  test('outdated triggers allow reads and refuse writes, until the migration has run', async () => {
    const deployment = await deploy(database, WITH_TOTAL);
    const release = { ...WITH_TOTAL, paidOnly: true };
    const dataSource = await deployment.edit(release).start();
    expect(await dataSource.manager.count('Line')).toBe(3);
    await expectRefusal(deployment, dataSource, /"line".* outdated.*'typeorm migration:run'/);

    await deployment.migrateTo(release);
    await write(dataSource);
    expect(await deployment.totals()).toEqual([11, 300, 0]);
  });

  test('a dropped trigger is found, and its migration makes up for unseen writes', async () => {
    const deployment = await deploy(database, WITH_TOTAL);
    await deployment.dropTriggerOnLine();
    await deployment.place.bare('UPDATE line SET quantity = 4 WHERE id = 3');
    await deployment.place.bare('DELETE FROM line WHERE id = 2');
    await deployment.place.bare(
      'INSERT INTO line (id, quantity, price, "invoiceId") VALUES (4, 1, 7, 3)',
    );
    await expectRefusal(deployment, await deployment.start(), /"line" are missing/);

    await deployment.migrateTo(WITH_TOTAL);
    expect(await deployment.totals()).toEqual([10, 400, 7]);
  });

  test('a dropped journal is found, and its migration makes up for lost entries', async () => {
    const deployment = await deploy(database, WITH_TOTAL);
    await deployment.place.bare('UPDATE line SET quantity = 4 WHERE id = 3');
    await deployment.place.bare(`DROP TABLE ${JOURNAL}`);
    await expectRefusal(deployment, await deployment.start(), /journal is missing/);

    await deployment.migrateTo(WITH_TOTAL);
    expect(await deployment.totals()).toEqual([50, 400, 0]);
  });

  test('a data migration may write before the one that mends the triggers', async () => {
    const deployment = await deploy(database, WITH_TOTAL);
    deployment.handWrite(`await runner.manager.update('Line', 3, { quantity: 4 });`);
    await deployment.edit({ ...WITH_TOTAL, fee: 1 }).generate();
    await deployment.typeorm('migration:run', '--transaction', 'each');
    expect(await deployment.totals()).toEqual([52, 401, 0]);
  });

  test('a newer journal format refuses writes, generate and synchronize', async () => {
    const deployment = await deploy(database, WITH_TOTAL);
    await deployment.place.bare(`ALTER TABLE ${JOURNAL} RENAME TO typeorm_computed_v3_journal`);
    const advice = /format 3.*'npm install typeorm-computed@latest'/;

    await expectRefusal(deployment, await deployment.start(), advice);
    await expect(deployment.generate()).rejects.toThrow(advice);
    await expect(deployment.start({ synchronize: true })).rejects.toThrow(advice);

    deployment.handWrite(
      `await runner.query('ALTER TABLE typeorm_computed_v3_journal RENAME TO ${JOURNAL}');`,
    );
    await deployment.typeorm('migration:run');
    await write(await deployment.start());
    expect(await deployment.totals()).toEqual([51, 300, 0]);
  });

  test('a running process stops writing when a trigger is dropped', async () => {
    const deployment = await deploy(database, WITH_TOTAL);
    const running = await deployment.start();
    await running.manager.update('Line', 3, { quantity: 4 });
    await deployment.dropTriggerOnLine();
    await expectRefusal(deployment, running, /missing/);
  });
});

test('after a hand-written rebuild of an SQLite table, a write asks for a migration', async () => {
  const deployment = await deploy(sqlite, WITH_TOTAL);
  deployment.handWrite(
    `const { TableColumn } = require('typeorm');
     await runner.addColumn('line', new TableColumn({ name: 'note', type: 'text', default: "''" }));`,
  );
  await deployment.edit({ ...WITH_TOTAL, notes: true }).typeorm('migration:run');
  await expectRefusal(deployment, await deployment.start(), /'typeorm migration:generate'/);

  await deployment.migrateTo({ ...WITH_TOTAL, notes: true });
  expect(await deployment.totals()).toEqual(TOTALS);
  await write(await deployment.start());
  expect(await deployment.totals()).toEqual([51, 300, 0]);
});
