import type { DataSource } from 'typeorm';
import { assertComputed, createTestDataSource } from 'typeorm-computed/testing';
import { CostAccounting1797552000000 } from '../../migrations/1797552000000-cost-accounting';
import { Account } from '../../src/entities/account';
import { CostLine } from '../../src/entities/cost-line';
import { blocksOf } from '../docs/pages';

const opened: DataSource[] = [];
afterEach(() => Promise.all(opened.splice(0).map((dataSource) => dataSource.destroy())));

async function withAccounts(count: number, options = {}) {
  const dataSource = await createTestDataSource([Account, CostLine], options);
  opened.push(dataSource);
  const { manager } = dataSource;
  const lines = [{ description: 'Cement', quantity: 3, unitPrice: '10', posted: true }];
  for (let index = 0; index < count; index++) {
    await manager.save(
      manager.create(Account, { kind: 'cost-control', name: 'A', allowedCost: '100', lines }),
    );
  }
  return dataSource;
}

/** Through the driver's own connection, so that nothing is recomputed. */
function raiseQuantities({ driver }: DataSource) {
  driver['databaseConnection'].exec('UPDATE cost_line SET quantity = 4');
}

test('each test data source has a database of its own', async () => {
  const dataSources = [await withAccounts(1), await withAccounts(2)];
  expect(await Promise.all(dataSources.map(({ manager }) => manager.count(Account)))).toEqual([
    1, 2,
  ]);
});

test('given migrations, it runs them in place of synchronize', async () => {
  const dataSource = await withAccounts(1, { migrations: [CostAccounting1797552000000] });
  expect(await dataSource.query('SELECT count(*) AS n FROM migrations')).toEqual([{ n: 1 }]);
  expect(await dataSource.query('SELECT result FROM account')).toEqual([{ result: 70 }]);
});

test('assertComputed passes on right values, and lists wrong ones as the manual shows', async () => {
  const dataSource = await withAccounts(1);
  await assertComputed(dataSource);
  raiseQuantities(dataSource);
  const message = blocksOf('docs/testing.md', 'text')[0].trimEnd();
  await expect(assertComputed(dataSource)).rejects.toMatchObject({ message });
});

test('assertComputed cuts a long list', async () => {
  const dataSource = await withAccounts(10);
  raiseQuantities(dataSource);
  await expect(assertComputed(dataSource)).rejects.toThrow(/^30 of 50 [^]*… and 5 more$/);
});
