import { randomBytes } from 'node:crypto';
import { Client } from 'pg';
import { SchemaError, flush, status } from 'typeorm-computed';
import { describePostgres } from '../support/databases';
import { BACKGROUND, Shop, TOTAL, openShop, setPrice } from './shop';

const JOURNAL = 'typeorm_computed_v2_journal';
const ROLE = `test_${randomBytes(6).toString('hex')}`;
const PASSWORD = randomBytes(12).toString('hex');
const FEE = { ...TOTAL, fee: 1 };

async function asAdmin(sql: string) {
  const client = new Client(process.env.POSTGRES_URL);
  await client.connect();
  await client.query(sql).finally(() => client.end());
}

const schemaOf = async (shop: Shop) =>
  (await shop.place.bare('SELECT current_schema() AS name'))[0].name as string;

describePostgres('a deployment', (database) => {
  beforeAll(() => asAdmin(`CREATE ROLE ${ROLE} LOGIN PASSWORD '${PASSWORD}'`));
  afterAll(() => asAdmin(`DROP ROLE ${ROLE}`));

  /** Options for logging in as a role with every right on the tables, and these on the journal. */
  async function grant(shop: Shop, rights: string) {
    await shop.place.bare(`GRANT USAGE ON SCHEMA ${await schemaOf(shop)} TO ${ROLE};
      GRANT ALL ON invoice, line, courier, parcel TO ${ROLE}; GRANT ${rights} ON ${JOURNAL} TO ${ROLE}`);
    const url = Object.assign(new URL(process.env.POSTGRES_URL), {
      username: ROLE,
      password: PASSWORD,
    });
    return { url: url.href };
  }

  test('reaches tenants one at a time, and an old server computes for those that it has not', async () => {
    const [first, second] = [await openShop(database, TOTAL), await openShop(database, TOTAL)];
    const old = await first.start(TOTAL);
    await second.migrateTo(FEE);
    for (const [price, shop] of [first, second, first, second].entries()) {
      const schema = await schemaOf(shop);
      await old.transaction(async (manager) => {
        await manager.query(`SET LOCAL search_path = ${schema}`);
        await manager.update('Line', 1, { price });
      });
    }
    await old.query(`UPDATE ${await schemaOf(second)}.line SET price = 1 WHERE id = 3`);
    expect(await first.column('invoice', 'total')).toEqual([42, 300, 0]);
    expect(await second.column('invoice', 'total')).toEqual([52, 301, 0]);

    await flush(await first.start(FEE), { schemas: [await schemaOf(second)] });
    expect(await second.column('invoice', 'total')).toEqual([45, 4, 0]);
  });

  test("refuses new code's write that names the table of a tenant which is still to be migrated", async () => {
    const [first, second] = [await openShop(database, FEE), await openShop(database, TOTAL)];
    const write = (await first.start(FEE)).query(
      `UPDATE ${await schemaOf(second)}.line SET price = 1`,
    );
    await expect(write).rejects.toThrow(/'typeorm migration:run'/);
    expect(await second.column('line', 'price')).toEqual([10, 20, 100]);
  });

  test("keeps partitions' triggers through a migration, an old server's new partition and a revert", async () => {
    const shop = await openShop(database, {}, BACKGROUND);
    await shop.place.bare('CREATE TABLE early () INHERITS (line)');
    await shop.place.bare(
      `INSERT INTO early (id, quantity, price, "invoiceId") VALUES (9, 1, 0, 3)`,
    );
    await shop.migrateTo(TOTAL);
    expect(await shop.column('invoice', 'total')).toEqual([null, null, null]);
    const old = await shop.start(TOTAL);
    await flush(old);
    const add = (table: string, id: number) =>
      old.query(
        `INSERT INTO ${table} (id, quantity, price, "invoiceId") VALUES (${id}, 1, ${id}, 3)`,
      );
    const units = { ...TOTAL, units: true };

    await shop.migrateTo(units);
    await add('early', 10);
    await old.query('CREATE TABLE late () INHERITS (line)');
    await add('late', 20);
    await shop.revert(units);
    await add('early', 30);
    await add('late', 40);
    expect(await shop.column('invoice', 'total')).toEqual([50, 300, 100]);
    expect(await flush(old)).toEqual({ pending: 0, lagMs: 0, setAside: [] });
  });

  test('takes writes from old and new servers whose role may only add to the journal', async () => {
    const from = { ...TOTAL, units: true };
    const to = { ...from, paidOnly: true };
    const shop = await openShop(database, from, BACKGROUND);
    const login = await grant(shop, 'INSERT');
    const old = await shop.start(from, undefined, login);
    await shop.migrateTo(to);
    await old.manager.update('Line', 3, { quantity: 4 });
    await setPrice(await shop.start(to, undefined, login), 1, 11);
    expect(await shop.column('invoice', 'units')).toEqual([3, 4, 0]);
    expect(await shop.column('invoice', 'total')).toEqual([11, 300, 0]);

    await flush(await shop.start(to));
    expect(await shop.column('invoice', 'total')).toEqual([11, 400, 0]);
  });

  test("tells a role under row-level security that a field is unfilled, but not how far, and that role doesn't end it", async () => {
    const most = { total: 1000 };
    const shop = await openShop(database, { ...TOTAL, most }, BACKGROUND);
    const login = await grant(shop, 'ALL');
    await shop.place.bare(`ALTER TABLE line ENABLE ROW LEVEL SECURITY;
      CREATE POLICY own ON line USING ("invoiceId" = 1)`);
    await shop.migrateTo({ ...FEE, most });
    const owner = await shop.start({ ...FEE, most });
    const tenant = await shop.start({ ...FEE, most }, undefined, login);

    expect((await flush(tenant)).pending).toBe(2);
    expect(await tenant.query(`SELECT DISTINCT key FROM ${JOURNAL}`)).toEqual([{ key: '' }]);
    await expect(setPrice(tenant, 1, 11)).rejects.toThrow(SchemaError);

    await flush(owner);
    await setPrice(tenant, 1, 11);
    expect(await shop.column('invoice', 'total')).toEqual([53, 301, 0]);
    expect((await status(tenant)).pending).toBe(0);
  });

  test('rolls with a pool of one connection and a named schema', async () => {
    const { place } = await openShop(database, {});
    const [{ name: schema }] = await place.bare('SELECT current_schema() AS name');
    const shop = new Shop(place, { ...BACKGROUND, schema, poolSize: 1 } as never);
    await shop.migrateTo(TOTAL);
    const old = await shop.start(TOTAL);
    await shop.migrateTo(FEE);
    await setPrice(old, 1, 11);
    await flush(await shop.start(FEE));
    expect(await shop.column('invoice', 'total')).toEqual([53, 301, 0]);
  });
});
