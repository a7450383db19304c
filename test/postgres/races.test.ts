import {
  Column,
  type DataSource,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import {
  Computed,
  CycleError,
  Reactive,
  Rollup,
  ValidationFailedError,
  status,
} from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { describePostgres } from '../support/databases';
import { Entry, Folder, LIMIT, SEEDED, openLedger, stored } from '../support/ledger';
import { type Write, begin, race } from './race';

const sql =
  (text: string): Write =>
  (manager) =>
    manager.query(text);
const eitherFirst = (a: Write, b: Write): [string, Write, Write][] => [
  ['one way', a, b],
  ['the other way', b, a],
];

describePostgres('races in a tree', (database) => {
  let dataSource: DataSource;
  beforeEach(async () => ({ dataSource } = await openLedger(database)));
  afterEach(() => assertComputed(dataSource));
  const edit =
    (id, quantity): Write =>
    (manager) =>
      manager.update(Entry, id, { quantity });
  const move =
    (id, parentId): Write =>
    (manager) =>
      manager.update(Folder, id, { parentId });

  test('two change siblings', async () => {
    expect(await race(dataSource, edit(1, 5), edit(2, 6))).toBeUndefined();
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 150, 2: 110 });
  });

  test('two change the same row', async () => {
    expect(
      await race(dataSource, edit(1, 5), sql('UPDATE entry SET price = 3 WHERE id = 1')),
    ).toBeUndefined();
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 75, 2: 35 });
  });

  test.each(eitherFirst(move(2, 9), edit(1, 5)))(
    'a subtree moves while its leaf is edited, %s',
    async (_way, a, b) => {
      expect(await race(dataSource, a, b)).toBeUndefined();
      expect(await stored(dataSource)).toEqual({ 1: 40, 2: 70, 3: 40, 9: 70 });
    },
  );

  test.each(
    eitherFirst(
      sql(`UPDATE folder SET name = 'top' WHERE id = 1`),
      sql(`INSERT INTO folder (id, name, "parentId") VALUES (4, 'd', 2)`),
    ),
  )('a root is renamed while a grandchild is added, %s', async (_way, a, b) => {
    expect(await race(dataSource, a, b)).toBeUndefined();
    expect((await stored(dataSource, 'path'))[4]).toBe('top/b/d');
  });

  test('of two moves that together make a loop, the second is refused', async () => {
    expect(await race(dataSource, move(1, 9), move(9, 2))).toBeInstanceOf(CycleError);
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 9: 70 });
  });

  test('of two lines that together pass a limit, the second is refused', async () => {
    expect(await race(dataSource, edit(1, LIMIT * 0.06), edit(3, LIMIT * 0.06))).toBeInstanceOf(
      ValidationFailedError,
    );
    expect((await stored(dataSource))[1]).toBe(LIMIT * 0.6 + 60);
  });

  test.each([
    [8, 9],
    [9, 8],
  ])('two remove the two largest rows, %i first', async (first, second) => {
    await dataSource.query(
      'INSERT INTO entry (id, quantity, "folderId") VALUES (8, 8, 2), (9, 9, 2)',
    );
    const remove =
      (id): Write =>
      (manager) =>
        manager.delete(Entry, id);
    expect(await race(dataSource, remove(first), remove(second))).toBeUndefined();
    expect((await stored(dataSource, 'largest'))[2]).toBe(20);
  });

  test('transactions on unrelated trees don’t wait for each other', async () => {
    const [a, b] = [await begin(dataSource), await begin(dataSource)];
    await b.manager.query(`SET LOCAL lock_timeout = '1ms'`);
    await edit(1, 5)(a.manager);
    await b.manager.save(Folder, { id: 10, parentId: 9, entries: [{ id: 7, quantity: 1 }] });
    await b.commit();
    await a.commit();
    expect(await stored(dataSource)).toEqual({ 1: 110, 2: 70, 3: 40, 9: 10, 10: 10 });
  });
});

@Entity()
class Product {
  @PrimaryColumn('integer') id: number;
  @Column('integer') rate: number;
}

@Entity()
@Reactive()
class Buyer {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Sale, (sale) => sale.buyer) sales: Sale[];
  @ManyToMany(() => Product) @JoinTable({ name: 'wish' }) wishes: Product[];
  @Rollup({ sum: 'sales.items.tax', store: { type: 'integer' } }) readonly tax: number;
  @Rollup({ max: 'wishes.rate', store: { type: 'integer' } }) readonly dearest: number;
}

@Entity()
class Sale {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Buyer, (buyer) => buyer.sales) buyer: Buyer;
  @OneToMany(() => Item, (item) => item.sale) items: Item[];
}

@Entity()
@Reactive()
class Item {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Sale, (sale) => sale.items) sale: Sale;
  @ManyToOne(() => Product) product: Product;

  @Computed({ dependsOn: ['product.rate'], store: { type: 'integer' } })
  get tax(): number {
    return this.product.rate * 2;
  }
}

describePostgres('races along relations', (database) => {
  let dataSource: DataSource;
  beforeEach(async () => {
    dataSource = await database.open([Product, Buyer, Sale, Item]);
    await dataSource.query(`INSERT INTO product VALUES (1, 5); INSERT INTO buyer (id) VALUES (1), (2);
      INSERT INTO sale VALUES (1, 1), (2, 2)`);
  });
  afterEach(() => assertComputed(dataSource));
  const buyers = (column: string) =>
    dataSource
      .query(`SELECT ${column} FROM buyer ORDER BY id`)
      .then((rows) => rows.map((row) => row[column]));
  const sell = (id, sale = 1) =>
    sql(`INSERT INTO item (id, "saleId", "productId") VALUES (${id}, ${sale}, 1)`);
  const raiseRate = sql('UPDATE product SET rate = 7');

  test.each(eitherFirst(sell(1), raiseRate))(
    'a line is added while its product’s rate changes, %s',
    async (_way, a, b) => {
      expect(await race(dataSource, a, b)).toBeUndefined();
      expect(await buyers('tax')).toEqual([14, 0]);
    },
  );

  test.each(eitherFirst(sell(1), sql('UPDATE sale SET "buyerId" = 2')))(
    'a line is added while its sale changes hands, %s',
    async (_way, a, b) => {
      expect(await race(dataSource, a, b)).toBeUndefined();
      expect(await buyers('tax')).toEqual([0, 10]);
    },
  );

  test.each(eitherFirst(sql('INSERT INTO wish VALUES (1, 1)'), raiseRate))(
    'a row is linked while it changes, %s',
    async (_way, a, b) => {
      expect(await race(dataSource, a, b)).toBeUndefined();
      expect(await buyers('dearest')).toEqual([7, null]);
    },
  );

  test('lines that only read the same product don’t wait for each other', async () => {
    const [a, b] = [await begin(dataSource), await begin(dataSource)];
    await b.manager.query(`SET LOCAL lock_timeout = '1ms'`);
    await sell(1)(a.manager);
    await sell(2, 2)(b.manager);
    await Promise.all([a.commit(), b.commit()]);
    expect(await buyers('tax')).toEqual([10, 10]);
  });

  test.each(['REPEATABLE READ', 'SERIALIZABLE'] as const)(
    'under %s, a rate change reaches a line that its snapshot can’t see',
    async (isolation) => {
      const changer = await begin(dataSource, isolation);
      await sell(1)(dataSource.manager);
      await raiseRate(changer.manager);
      await changer.commit();
      expect(await buyers('tax')).toEqual([14, 0]);
      expect((await status(dataSource)).pending).toBe(0);
    },
  );
});
