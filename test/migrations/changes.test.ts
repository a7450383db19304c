import { assertComputed } from 'typeorm-computed/testing';
import { describeEachDatabase } from '../support/databases';
import { CHANGES, invoicesWith } from './changes';
import { type Deployment, deploy } from './deployment';

const invoices = ({ place }: Deployment) => place.bare('SELECT * FROM invoice ORDER BY id');

/** The triggers and the foreign key still do their work. */
async function expectWritesToFollow(deployment: Deployment) {
  const dataSource = await deployment.start();
  await dataSource.query('UPDATE line SET price = 77 WHERE id = 1');
  await dataSource.query('DELETE FROM invoice WHERE id = 2');
  expect(await deployment.column('line', 'price')).toEqual([77, 20]);
  await assertComputed(dataSource);
}

describeEachDatabase('schema changes', (database) => {
  describe.each(CHANGES)('$title', ({ from, to, before, after }) => {
    test('is generated, run and reverted, with right values and no row lost', async () => {
      const deployment = await deploy(database, from);
      const objects = await deployment.ownObjects();

      await deployment.migrateTo(to);
      expect(await invoices(deployment)).toEqual(invoicesWith(after));
      await deployment.expectNothingToGenerate();

      // The revert is run from the new code, so the old code's start is what refills.
      await deployment.typeorm('migration:revert');
      expect(await deployment.ownObjects()).toEqual(objects);
      await deployment.edit(from).start();
      expect(await invoices(deployment)).toEqual(invoicesWith(before));
      expect(await deployment.column('line', 'price')).toEqual([10, 20, 100]);
      await expectWritesToFollow(deployment);
    });

    test('is made by synchronize too', async () => {
      const deployment = await deploy(database, from);
      const dataSource = await deployment.edit(to).start({ synchronize: true });
      expect(await invoices(deployment)).toEqual(invoicesWith(after));
      expect((await dataSource.driver.createSchemaBuilder().log()).upQueries).toEqual([]);
      await expectWritesToFollow(deployment);
    });
  });
});
