import { Column, DataSource, Entity, PrimaryColumn } from 'typeorm';
import { sqlite } from '../support/databases';
import { Entry, openLedger, stored } from '../support/ledger';

@Entity()
class Sample {
  @PrimaryColumn('integer') id: number;
  @Column('text') label: string;
  @Column('real') size: number;
  @Column('integer', { name: 'odd = 1' }) odd: number;
}

test('saves of different rows and values compile no new statement', async () => {
  const { dataSource } = await openLedger(sqlite);
  const save = (id: number) => dataSource.manager.save(Entry, { id, quantity: 5 + id });
  await save(1);
  const prepare = jest.spyOn(dataSource.driver['databaseConnection'], 'prepare');
  await save(2);
  expect(prepare).not.toHaveBeenCalled();
  expect((await stored(dataSource))[1]).toBe(60 + 70 + 40);
});

test.each<[string, unknown[]?]>([
  ['UPDATE "sample" SET "label" = 5, "size" = -2 WHERE "id" IN (1)'],
  ['UPDATE "sample" SET "odd = 1" = 999999999999999 WHERE "label" = 7'],
  ['UPDATE "sample" SET "odd = 1" = 9223372036854775807 WHERE "id" = 1'],
  ['UPDATE "sample" SET "size" = 1.5, "label" = ?, "odd = 1" = 4 WHERE "id" = ?', ['x', 2]],
  ['UPDATE "sample" SET "size" = 1e3, "label" = 0x10 WHERE "id" = 2'],
  [`UPDATE "sample" SET "label" = '"id" = 1, ' WHERE "id" = 1`],
  ['UPDATE "sample" SET "size" = 3 WHERE "id" = 1 -- , "id" = 2'],
  ['UPDATE "sample" SET "size" = 3 WHERE "id" = 1 RETURNING ("id" = 1)'],
  ['UPDATE "sample" SET "size" = @n1 WHERE "id" = 1', [{ n1: 9 }]],
  ['SELECT "s"."id" AS "s_id" FROM "sample" "s" WHERE "s"."label" = 7 AND "s"."id" IN (1, 2)'],
  ['SELECT ("id" = 1), "size" FROM "sample" WHERE "id" = 1'],
  ['SELECT "id" FROM "sample" ORDER BY "id" = 1, 1'],
  ['SELECT "id" FROM "sample" WHERE "missing"."id" = 1'],
])('%s does what it does in stock TypeORM', async (sql, values = []) => {
  const options = { type: 'better-sqlite3', database: ':memory:', synchronize: true } as const;
  const stock = await new DataSource({ ...options, entities: [Sample] }).initialize();
  const outcomeOn = async (dataSource: DataSource) => {
    await dataSource.query(`INSERT INTO sample VALUES (1, '7', 1, 1), (2, '7.0', 2, 2)`);
    const result = await dataSource.query(sql, values).catch(String);
    const cells = `quote(label), quote(size), quote("odd = 1")`;
    return [result, await dataSource.query(`SELECT ${cells} FROM sample`)];
  };
  const expected = await outcomeOn(stock).finally(() => stock.destroy());
  expect(await outcomeOn(await sqlite.open([Sample]))).toEqual(expected);
});
