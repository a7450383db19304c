import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { status } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { describeEachDatabase } from '../support/databases';
import { Budget, Expense } from './entities';

describeEachDatabase('a database of format 1', (database) => {
  /** Another program has paid expense 2, added budget 4, and made expense 3 negative. */
  async function open() {
    const place = await database.create();
    const dump = readFileSync(join(__dirname, `format-1.${database.name}.sql`), 'utf8');
    for (const statement of dump.split(';\n\n')) await place.bare(statement);
    return place.open([Budget, Expense], { synchronize: false });
  }

  test('opens, with its pending work done and what was set aside still listed', async () => {
    const dataSource = await open();
    const budgets = await dataSource.manager.find(Budget, { order: { id: 'ASC' } });
    expect(budgets.map(({ path, total }) => `${path} ${total}`)).toEqual([
      '/a 3.3',
      '/a/b 3.3',
      '/c 4.4',
      '/a/b/d 0',
    ]);
    expect(await status(dataSource)).toMatchObject({
      pending: 0,
      setAside: [{ entity: 'Expense', id: 3, field: 'amount' }],
    });
  });

  test('takes writes, and needs no migration', async () => {
    const dataSource = await open();
    await dataSource.manager.update(Expense, 3, { units: 10, budget: { id: 4 } });
    expect(String((await dataSource.manager.findOneBy(Budget, { id: 1 })).total)).toBe('14.3');
    await assertComputed(dataSource);
    expect((await dataSource.driver.createSchemaBuilder().log()).upQueries).toEqual([]);
  });
});
