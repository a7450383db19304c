import { describeEachDatabase } from '../support/databases';
import { Entry, LEDGER, stored } from '../support/ledger';

describeEachDatabase("triggers for the same definitions in another release's SQL", (database) => {
  test('take writes, and are replaced by the next migration', async () => {
    const place = await database.create();
    const { upQueries } = await (
      await place.open(LEDGER, { synchronize: false })
    ).driver
      .createSchemaBuilder()
      .log();
    for (const { query } of upQueries)
      await place.bare(query.replace(/(_v2_\w{12}_\d+x)\w{4}/g, '$1zzzz'));

    const dataSource = await place.open(LEDGER, { synchronize: false });
    await dataSource.query('INSERT INTO folder (id) VALUES (1)');
    await dataSource.manager.insert(Entry, { id: 1, quantity: 2, folderId: 1 });
    expect(await stored(dataSource)).toEqual({ 1: 20 });

    const pending = async () => (await dataSource.driver.createSchemaBuilder().log()).upQueries;
    const queries = (await pending()).map(({ query }) => query);
    expect(queries).toContainEqual(expect.stringMatching(/^DROP (TRIGGER|FUNCTION) .*zzzz/));
    expect(queries.at(-1)).toMatch(/'refill'/);
    await dataSource.synchronize();
    expect(await pending()).toEqual([]);
  });
});
