import { Max } from 'class-validator';
import { Client } from 'pg';
import { Column, type DataSource, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import {
  ComputeError,
  Computed,
  CycleError,
  Reactive,
  Rollup,
  ValidationFailedError,
  deferred,
  flush,
  rebuild,
} from 'typeorm-computed';
import { describeEachDatabase, describePostgres } from '../support/databases';
import type { Place, TestDatabase } from '../support/databases';
import { Entry, SEEDED, getterCalls, openLedger, stored } from '../support/ledger';

const JOURNAL = 'typeorm_computed_v2_journal';
const store = { type: 'integer' } as const;

@Entity()
class Product {
  @PrimaryColumn('integer') id: number;
  @Column('integer') price: number;
}

@Entity()
@Reactive()
class Cart {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Item, (item) => item.cart) items: Item[];
  @OneToMany(() => Fee, (fee) => fee.cart) charges: Fee[];
  @Rollup({ sum: 'items.amount', store }) readonly total: number;
  @Rollup({ sum: 'items.edits', store }) readonly edits: number;
  // Its name sorts after `total`, so it is summed after the items have been written.
  @Max(100) @Rollup({ sum: 'charges.amount', store }) readonly unpaid: number;
}

@Entity()
@Reactive()
class Item {
  @PrimaryColumn('integer') id: number;
  @Column('integer', { default: 1 }) quantity: number;
  @Column('integer', { default: 0 }) edits: number;
  @ManyToOne(() => Cart, (cart) => cart.items, { onUpdate: 'CASCADE' }) cart: Cart;
  @ManyToOne(() => Product) product: Product;

  @Computed({ dependsOn: ['quantity', 'product.price'], store })
  get amount(): number {
    return this.quantity * this.product.price;
  }
}

@Entity()
class Fee {
  @PrimaryColumn('integer') id: number;
  @Column('integer') amount: number;
  @ManyToOne(() => Cart, (cart) => cart.charges) cart: Cart;
}

const SHOP = [Product, Item, Fee, Cart];
const EMPTY = { total: 0, edits: 0, unpaid: 0 };
const UNCHANGED = [{ ...EMPTY, total: 20 }, EMPTY];
const carts = (place: Place) => place.bare('SELECT total, edits, unpaid FROM cart ORDER BY id');

/** Cart 1 holds two of a product that costs 10. Another program runs `sql`. */
async function openShop(database: TestDatabase, sql: string[], when = 'before') {
  const place = await database.create();
  const first = await place.open(SHOP);
  await first.query('INSERT INTO product VALUES (1, 10)');
  await first.query('INSERT INTO cart (id) VALUES (1), (2)');
  await first.query('INSERT INTO item (id, quantity, "cartId", "productId") VALUES (1, 2, 1, 1)');
  for (const statement of sql) await place.bare(statement);
  const dataSource = when === 'after' ? first : await place.open(SHOP, { synchronize: false });
  return { place, dataSource };
}

const plpgsql = (head: string, body: string) => [
  `CREATE FUNCTION mine() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NEW; END $$;
   CREATE ${head} EXECUTE FUNCTION mine()`,
];

describeEachDatabase('a trigger that the library’s own UPDATE fires', (database) => {
  const trigger = (time: string, target: string, body: string, when = 'true') => {
    const [table, column] = target.split('.');
    const changed = `NEW.${column} <> OLD.${column} AND ${when}`;
    const head = `TRIGGER mine ${time} UPDATE ON ${table} FOR EACH ROW WHEN (${changed})`;
    return database.name === 'sqlite' ? [`CREATE ${head} BEGIN ${body}; END`] : plpgsql(head, body);
  };
  const touch = (target: string, assignment: string, when?: string) => {
    const update = `UPDATE ${target.split('.')[0]} SET ${assignment} WHERE id = NEW.id`;
    return database.name === 'sqlite'
      ? trigger('AFTER', target, update, when)
      : trigger('BEFORE', target, `NEW.${assignment}`, when);
  };
  const skip = (target: string) =>
    trigger('BEFORE', target, database.name === 'sqlite' ? 'SELECT RAISE(IGNORE)' : 'RETURN NULL');
  const charge = (target: string, cart: string) =>
    trigger('AFTER', target, `INSERT INTO fee (id, amount, "cartId") VALUES (NEW.id, 5, ${cart})`);

  const REPRICE = 'UPDATE product SET price = 15';
  const DURING: Record<string, (dataSource: DataSource, place: Place) => Promise<unknown>> = {
    'a write': (dataSource) => dataSource.query(REPRICE),
    flush: (dataSource, { bare }) => bare(REPRICE).then(() => flush(dataSource)),
    async rebuild(dataSource, { bare }) {
      await bare(REPRICE);
      await bare(`DELETE FROM ${JOURNAL}`);
      await rebuild(dataSource);
    },
  };

  describe.each([
    ['a write', 'before'],
    ['a write', 'after'],
    ['flush', 'after'],
    ['rebuild', 'before'],
  ])('during %s, created %s start-up', (during, when) => {
    test.each([
      ['changes an input', touch('item.amount', 'edits = NEW.edits + 1'), { total: 30, edits: 1 }],
      ['moves the row', touch('item.amount', '"cartId" = 2'), {}, { total: 30 }],
      [
        'changes an input of the same field once',
        touch('item.amount', 'quantity = 1', 'NEW.amount > 25'),
        { total: 15 },
      ],
      ['inserts a row that a sum reads', charge('cart.total', 'NEW.id'), { total: 30, unpaid: 5 }],
    ])('%s', async (...[, sql, first, second]) => {
      const { dataSource, place } = await openShop(database, sql, when);
      await DURING[during](dataSource, place);
      expect(await carts(place)).toEqual([first, second].map((cart) => ({ ...EMPTY, ...cart })));
      expect(await place.bare(`SELECT * FROM ${JOURNAL}`)).toEqual([]);
    });
  });

  // These sums are taken afresh, from rows that by then include the one that the trigger inserted.
  test.each([
    ['overwritten', 'before', 'UPDATE cart SET total = 7, unpaid = 7'],
    ['overwritten', 'after', 'UPDATE cart SET total = 7, unpaid = 7'],
    ['under a new key', 'before', 'UPDATE cart SET id = 0 WHERE id = 1'],
  ])(
    'inserts a row that counts once in a sum that was %s (%s start-up)',
    async (_name, when, sql) => {
      const { dataSource, place } = await openShop(
        database,
        charge('item.amount', 'NEW."cartId"'),
        when,
      );
      await deferred(dataSource, (manager) =>
        manager.query(sql).then(() => manager.query(REPRICE)),
      );
      expect(await carts(place)).toEqual([{ total: 30, edits: 0, unpaid: 5 }, EMPTY]);
    },
  );

  test.each([
    ['changes for ever an input of', 'item.amount', CycleError, 'quantity = NEW.quantity + 1'],
    ['alters', 'item.amount', ComputeError, 'amount = 1'],
    ['alters', 'cart.total', ComputeError, 'total = 1'],
    ['skips', 'item.amount', ComputeError, ''],
    ['skips', 'cart.total', ComputeError, ''],
  ])('fails the write if it %s %s', async (_name, target, error, assignment) => {
    const sql = assignment ? touch(target, assignment) : skip(target);
    // SQLite never yields, so jest couldn't time out an endless loop.
    const fuse = `CREATE TRIGGER fuse AFTER UPDATE ON ${target.split('.')[0]} WHEN total_changes() > 20000
      BEGIN SELECT RAISE(ABORT, 'endless'); END`;
    const { dataSource, place } = await openShop(
      database,
      database.name === 'sqlite' ? [...sql, fuse] : sql,
    );
    await expect(dataSource.query(REPRICE)).rejects.toThrow(error);
    expect(await carts(place)).toEqual(UNCHANGED);
    expect(await place.bare('SELECT price FROM product')).toEqual([{ price: 10 }]);
  });
});

const WAYS: ((dataSource: DataSource, sql: string) => Promise<unknown>)[] = [
  (dataSource, sql) => dataSource.query(sql),
  (dataSource, sql) => dataSource.transaction((manager) => manager.query(sql)),
  (dataSource, sql) => deferred(dataSource, (manager) => manager.query(sql)),
];

describePostgres('a deferred constraint trigger', (database) => {
  const atCommit = (table: string, body: string) =>
    plpgsql(
      `CONSTRAINT TRIGGER mine AFTER INSERT ON ${table} INITIALLY DEFERRED FOR EACH ROW`,
      body,
    );
  // No entity maps this table, so the journal is empty until the trigger fires.
  const SHIPPING = [
    'CREATE TABLE parcel (cost integer)',
    ...atCommit('parcel', 'INSERT INTO fee (id, amount, "cartId") VALUES (NEW.cost, NEW.cost, 2)'),
  ];

  test.each(['before', 'after'])('created %s start-up is followed', async (when) => {
    const { dataSource, place } = await openShop(database, SHIPPING, when);
    for (const [index, write] of WAYS.entries()) {
      await write(dataSource, `INSERT INTO parcel VALUES (${index + 1})`);
      expect(await carts(place)).toEqual([UNCHANGED[0], { ...EMPTY, unpaid: [1, 3, 6][index] }]);
    }
  });

  test('is rolled back by a rule', async () => {
    const { dataSource, place } = await openShop(database, SHIPPING);
    for (const write of WAYS) {
      const attempt = write(dataSource, 'INSERT INTO parcel VALUES (101)');
      await expect(attempt).rejects.toThrow(ValidationFailedError);
    }
    expect(await place.bare('SELECT cost FROM parcel UNION SELECT id FROM fee')).toEqual([]);
  });

  test('sees the new total', async () => {
    const check = `RAISE 'the total is %', (SELECT total FROM cart WHERE id = 1)`;
    const { dataSource } = await openShop(database, atCommit('item', check));
    const sql = 'INSERT INTO item (id, "cartId", "productId") VALUES (2, 1, 1)';
    for (const write of WAYS)
      await expect(write(dataSource, sql)).rejects.toThrow('the total is 30');
  });
});

describePostgres('other software', (database) => {
  test('our next write catches up with another service that uses the library', async () => {
    const { dataSource, place } = await openLedger(database);
    const [{ schema }] = await place.bare('SELECT current_schema() AS schema');
    const service = await database.open(SHOP);
    for (const [index, write] of WAYS.entries()) {
      await write(service, `UPDATE ${schema}.entry SET quantity = ${index} WHERE id = 3`);
      await dataSource.manager.insert(Entry, { id: 4 + index, quantity: 0, folderId: 9 });
      expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 30 + 10 * index, 3: 10 * index });
    }
  });

  test.each<[string, (sql: string) => string]>([
    ['prepends a comment', (sql) => `/* trace=1 */ ${sql}`],
    ['strips comments', (sql) => sql.replace(/\/\*.*?\*\//gs, '')],
    ['prepends the library’s name', (sql) => `/* typeorm-computed */ ${sql}`],
  ])('a client that %s changes nothing', async (_name, rewrite) => {
    class RewritingClient extends Client {
      override query(query, ...rest) {
        const rewritten = query.text ? { ...query, text: rewrite(query.text) } : rewrite(query);
        return Reflect.apply(super.query, this, [rewritten, ...rest]);
      }
    }
    const { dataSource } = await openLedger(database, { extra: { Client: RewritingClient } });
    await dataSource.manager.update(Entry, 3, { quantity: 5 });
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 80, 3: 50 });
    expect(getterCalls).toEqual(['amount 3', 'total 3', 'total 1']);
    expect(await dataSource.query(`SELECT * FROM ${JOURNAL}`)).toEqual([]);
  });

  test('a user’s UPDATE that begins with the library’s name is followed', async () => {
    const { dataSource, place } = await openLedger(database);
    await dataSource.query('/* typeorm-computed */ UPDATE entry SET quantity = 5 WHERE id = 3');
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 80, 3: 50 });
    await place.bare('/* typeorm-computed */ UPDATE entry SET quantity = 6 WHERE id = 3');
    await flush(dataSource);
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 90, 3: 60 });
  });
});
