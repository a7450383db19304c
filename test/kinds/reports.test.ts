import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { type Explanation, Rollup, Running, explain, rebuild } from 'typeorm-computed';
import { diagramOf } from '../../src/cli/diagram';
import { runtimeOf } from '../../src/writes/runtime';
import { INTEGER, TEXT, useEntities } from '../shapes/fixture';
import { describeEachDatabase } from '../support/databases';
import { numbers, unseen } from './support';

@Entity()
class Shop {
  @PrimaryColumn('integer') id: number;
  @Column('text') region: string;
}

@Entity()
class Customer {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Sale, (sale) => sale.customer) sales: Sale[];
  @Rollup({ last: 'sales.amount', order: { rank: 'DESC' }, store: INTEGER }) readonly last: number;
  @Rollup({ every: 'sales', where: { shop: { region: 'EU' } } }) readonly isLocal: boolean;
  @Rollup({ list: 'sales.amount', distinct: true, limit: 2, separator: '+', store: TEXT })
  readonly least: string;
}

@Entity()
class Sale {
  @PrimaryColumn('integer') id: number;
  @Column('integer') rank: number;
  @Column('integer') amount: number;
  @ManyToOne(() => Shop) shop: Shop;
  @ManyToOne(() => Customer, (customer) => customer.sales) customer: Customer;
  @Running({ sum: 'amount', per: 'customer', order: { rank: 'ASC' }, store: INTEGER })
  readonly soFar: number;
}

const shown = ({ inputs }: Explanation) =>
  inputs.map(({ entity, id, field, value }) => `${entity} ${id} ${field} ${value}`);

describeEachDatabase('explain and graph', (database) => {
  const db = useEntities(database, [Shop, Customer, Sale]);
  const explained = (entity, id: number, field: string) =>
    explain(db.dataSource, entity, id, field, { width: 2 });

  // Sale 1 has the highest rank and sale 5 the lowest. Only sale 3 is outside the EU.
  beforeEach(async () => {
    await db.manager.query(`INSERT INTO shop (id, region) VALUES (1, 'EU'), (2, 'US')`);
    await db.manager.insert(Customer, { id: 1 });
    await db.manager
      .query(`${numbers(5)} INSERT INTO sale (id, rank, amount, "shopId", "customerId")
      SELECT i, 6 - i, 10 * i, CASE i WHEN 3 THEN 2 ELSE 1 END, 1 FROM numbers`);
  });

  test('show the rows that decide an ordered rollup first', async () => {
    const last = await explained(Customer, 1, 'last');
    expect(last).toMatchObject({
      value: 50,
      formula: 'last of sales.amount by rank descending',
      omitted: 3,
    });
    expect(shown(last)).toEqual([
      'Sale 5 amount 50',
      'Sale 5 rank 1',
      'Sale 4 amount 40',
      'Sale 4 rank 2',
    ]);
    expect(await explained(Customer, 1, 'least')).toMatchObject({
      value: '10+20',
      formula: 'distinct list of sales.amount by amount, at most 2',
    });
  });

  test('show the rows that fail an every, with what its filter reads', async () => {
    const every = await explained(Customer, 1, 'isLocal');
    expect(every).toMatchObject({
      value: false,
      formula: 'every of sales',
      where: "shop.region = 'EU'",
    });
    expect(shown(every)).toEqual(['Sale 3 id 3', 'Shop 2 region US']);
  });

  test("show a running total's latest amounts, and mark it if it is stale", async () => {
    const running = await explained(Sale, 2, 'soFar');
    expect(running).toMatchObject({
      value: 140,
      formula: 'running sum of amount per customer.id by rank',
      omitted: 2,
    });
    expect([shown(running), running.stale]).toEqual([
      ['Sale 2 amount 20', 'Sale 3 amount 30'],
      undefined,
    ]);
    await unseen(db, 'UPDATE sale SET amount = 51 WHERE id = 5');
    expect(await explained(Sale, 2, 'soFar')).toMatchObject({ stale: true, expected: 141 });
    await rebuild(db.dataSource);
  });

  test('have an edge for each option that reads a column', () => {
    const { edges } = diagramOf(runtimeOf(db.dataSource).graph);
    const into = (field: string) =>
      edges
        .filter(({ to }) => to === field)
        .map(({ role, from, via }) => `${role} ${from} ${via}`.trim());
    expect(into('Customer.last')).toEqual(['last Sale.amount sales', 'order Sale.rank sales']);
    expect(into('Customer.isLocal')).toEqual([
      'every Sale.* sales',
      'where Sale.shop.id sales',
      'where Shop.region sales.shop',
    ]);
    expect(into('Sale.soFar')).toEqual([
      'running sum Sale.amount',
      'per Sale.customer.id',
      'order Sale.rank',
    ]);
  });
});
