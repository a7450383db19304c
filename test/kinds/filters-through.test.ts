import {
  Column,
  DeleteDateColumn,
  Entity,
  IsNull,
  JoinColumn,
  ManyToOne,
  MoreThan,
  Not,
  OneToMany,
  OneToOne,
  PrimaryColumn,
} from 'typeorm';
import { Computed, Rollup, flush } from 'typeorm-computed';
import { race } from '../postgres/race';
import { INTEGER, useEntities } from '../shapes/fixture';
import { describeEachDatabase } from '../support/databases';

const FILTERS = {
  toys: { product: { category: { name: 'Toys' } } },
  notToys: { product: { category: { name: Not('Toys') } } },
  uncategorised: { product: { category: { name: IsNull() } } },
  dear: { product: { doubled: MoreThan(10) } },
  either: [{ id: 1 }, { product: [{ price: 9 }, { category: { name: 'Food' } }] }],
  refunded: { refund: { isApproved: true } },
};

@Entity()
class Category {
  @PrimaryColumn('integer') id: number;
  @Column('text') name: string;
  @DeleteDateColumn() deletedAt: Date | null;
}

@Entity()
class Product {
  @PrimaryColumn('integer') id: number;
  @Column('integer') price: number;
  @ManyToOne(() => Category, { onDelete: 'SET NULL' }) category: Category | null;
  @Computed({ dependsOn: ['price'], store: INTEGER }) get doubled(): number {
    return 2 * this.price;
  }
}

@Entity()
class Basket {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Line, (line) => line.basket) lines: Line[];
}
for (const [name, where] of Object.entries(FILTERS))
  Rollup({ sum: 'lines.id', where, store: INTEGER })(Basket.prototype, name);

@Entity()
class Line {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Basket, (basket) => basket.lines) basket: Basket;
  @ManyToOne(() => Product, { onDelete: 'SET NULL' }) product: Product | null;
  @OneToOne(() => Refund, (refund) => refund.line) refund: object | null;
}

@Entity()
class Refund {
  @PrimaryColumn('integer') id: number;
  @Column('boolean') isApproved: boolean;
  @OneToOne(() => Line, (line) => line.refund) @JoinColumn() line: Line;
}

describeEachDatabase('a filter through to-one relations', (database) => {
  const db = useEntities(database, [Category, Product, Basket, Line, Refund]);

  /** Each line's id is another power of two, so a sum tells which lines matched. */
  async function expectToMatchFind() {
    const basket = await db.manager.findOneByOrFail(Basket, { id: 1 });
    for (const [name, where] of Object.entries(FILTERS)) {
      const lines = await db.manager.findBy(Line, where);
      expect([name, basket[name]]).toEqual([name, lines.reduce((sum, { id }) => sum + id, 0)]);
    }
    return basket as Basket & Record<keyof typeof FILTERS, number>;
  }

  beforeEach(async () => {
    await db.manager.query(`INSERT INTO category (id, name) VALUES (1, 'Toys'), (2, 'Food')`);
    await db.manager.query(
      `INSERT INTO product (id, price, "categoryId") VALUES (1, 5, 1), (2, 6, 2), (3, 1, NULL)`,
    );
    await db.manager.query(`INSERT INTO basket (id) VALUES (1)`);
    await db.manager.query(
      `INSERT INTO line (id, "productId", "basketId") VALUES (1, 1, 1), (2, 2, 1), (4, 3, 1), (8, NULL, 1)`,
    );
  });

  test.each([
    `UPDATE category SET name = 'Toys'`,
    `UPDATE category SET "deletedAt" = '2026-01-01 00:00:00' WHERE id = 1`,
    `DELETE FROM category WHERE id = 1`,
    `UPDATE product SET "categoryId" = 1, price = 9 WHERE id = 3`,
    `DELETE FROM product WHERE id = 2`,
    `UPDATE line SET "productId" = 1 WHERE id = 8`,
    `INSERT INTO refund (id, "isApproved", "lineId") VALUES (1, true, 2), (2, false, 4)`,
  ])('agrees with find after %s', async (sql) => {
    const before = await expectToMatchFind();
    expect(before).toMatchObject({
      toys: 1,
      notToys: 2,
      uncategorised: 12,
      dear: 2,
      either: 3,
      refunded: 0,
    });
    await db.manager.query(sql);
    expect(await expectToMatchFind()).not.toEqual(before);
  });

  test("follows another program's change on the far side", async () => {
    await db.place.bare(`UPDATE category SET name = 'Toys'`);
    await flush(db.dataSource);
    expect((await expectToMatchFind()).toys).toBe(3);
  });

  if (database.name === 'sqlite') {
    test('sets the value aside if the far side is malformed', async () => {
      await db.place.bare(`UPDATE category SET name = x'00' WHERE id = 1`);
      const { setAside } = await flush(db.dataSource);
      expect(setAside).toContainEqual(
        expect.objectContaining({
          field: 'toys',
          error: expect.stringContaining('Category.name of row 1'),
        }),
      );
      await db.manager.update(Category, 1, { name: 'Games' });
      expect((await expectToMatchFind()).notToys).toBe(3);
    });
  } else {
    const rename = (manager) => manager.update(Category, 2, { name: 'Toys' });
    const buy = (manager) =>
      manager.insert(Line, { id: 16, basket: { id: 1 }, product: { id: 2 } });

    test.each([
      ['renames first', rename, buy],
      ['buys first', buy, rename],
    ])('loses nothing if one transaction %s', async (_, first, second) => {
      expect(await race(db.dataSource, first, second)).toBeUndefined();
      expect((await expectToMatchFind()).toys).toBe(19);
    });
  }
});
