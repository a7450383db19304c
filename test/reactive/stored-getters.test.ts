import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import type { DataSource, FindOneOptions } from 'typeorm';
import {
  Computed,
  Decimal,
  DefinitionError,
  Reactive,
  Rollup,
  decimal,
  override,
} from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';

let runs = 0;

@Entity()
class Product {
  @PrimaryGeneratedColumn() id!: number;
  @Column('integer') rate!: number;
}

@Entity()
@Reactive()
class Order {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') name!: string;
  @ManyToOne(() => Order, { nullable: true }) parent!: Order | null;
  @OneToMany(() => Line, (line) => line.order) lines!: Line[];
  @Rollup({ sum: 'lines.net', store: decimal(10, 2) }) readonly total!: Decimal;

  @Computed({ dependsOn: ['name', 'parent.path'], store: { type: 'text' } })
  get path(): string {
    return `${this.parent?.path ?? ''}/${this.name}`;
  }

  @Computed({ dependsOn: ['lines.quantity'], store: { type: 'text' } })
  get quantities(): string {
    return this.lines
      .map((line) => line.quantity)
      .sort()
      .join();
  }

  @Computed() get isLarge(): boolean {
    return this.total.gt(100);
  }
}

@Entity()
@Reactive()
class Line {
  @PrimaryGeneratedColumn() id!: number;
  @Column('integer') quantity!: number;
  @Column(decimal(10, 3)) price!: Decimal;
  @Column('integer', { nullable: true }) discount!: number | null;
  @Column('integer') productId!: number;
  @ManyToOne(() => Product) product!: Product;
  @ManyToOne(() => Order, (order) => order.lines) order!: Order;

  @Computed({ dependsOn: ['quantity', 'price', 'discount'], store: decimal(10, 2) })
  get net(): Decimal {
    runs++;
    return this.price.times(this.quantity).minus(this.discount ?? 0);
  }

  @Computed({ dependsOn: ['net', 'product.rate'], store: decimal(10, 2) })
  get gross(): Decimal {
    return this.net.times(this.product.rate);
  }

  @Computed() get label(): string {
    return `gross ${this.gross}`;
  }
}

describeEachDatabase('a stored getter in memory', (database) => {
  let db: DataSource;
  const line = (options: FindOneOptions<Line> = {}) =>
    db.manager.findOneOrFail(Line, { where: { id: 1 }, ...options });
  const order = (options: FindOneOptions<Order> = {}) =>
    db.manager.findOneOrFail(Order, { where: { id: 2 }, ...options });
  const withProduct = { relations: { product: true } };
  const text = (value: Decimal | undefined) => value?.toString();

  beforeEach(async () => {
    db = await database.open([Product, Order, Line]);
    await db.manager.insert(Product, [{ rate: 2 }, { rate: 3 }]);
    await db.manager.insert(Order, { name: 'a' });
    await db.manager.insert(Order, { name: 'b', parent: { id: 1 } });
    const values = { quantity: 3, price: '2', discount: 1, productId: 1, order: { id: 2 } };
    await db.manager.save(Line, values);
    runs = 0;
  });

  it("reads the database's value, without its inputs and without running", async () => {
    expect(text((await line({ select: { id: true, gross: true } })).gross)).toBe('10');
    expect((await line(withProduct)).label).toBe('gross 10');
    expect((await order({ relations: { parent: true, lines: true } })).path).toBe('/a/b');
    expect(runs).toBe(0);
  });

  it('follows unsaved changes, rounded as its column would', async () => {
    const loaded = await line(withProduct);
    loaded.price = new Decimal('2.335');
    expect([text(loaded.net), loaded.label]).toEqual(['6.01', 'gross 12.02']);
  });

  it('is undefined after a change while an input is not loaded, until that is undone', async () => {
    const loaded = await line();
    loaded.quantity = 4;
    expect([text(loaded.net), text(loaded.gross)]).toEqual(['7', undefined]);
    loaded.quantity = 3;
    expect(text(loaded.gross)).toBe('10');
  });

  it('runs on a new object, or when it is not selected, once its inputs are there', async () => {
    const fresh = db.manager.create(Line, { quantity: 2, price: 4 });
    expect(fresh.net).toBeUndefined();
    fresh.discount = null;
    expect(text(fresh.net)).toBe('8');
    const select = { id: true, quantity: true, price: true, discount: true };
    expect(text((await line({ select })).net)).toBe('5');
  });

  it.each(['join', 'query'] as const)(
    'follows a related object that is not @Reactive, loaded by %s',
    async (relationLoadStrategy) => {
      const loaded = await line({ ...withProduct, relationLoadStrategy });
      loaded.product.rate = 10;
      expect(loaded.label).toBe('gross 50');
      await db.manager.save(loaded.product);
      expect(loaded.label).toBe('gross 50');
      expect({ ...loaded.product }).toEqual({ id: 1, rate: 10 });
    },
  );

  it('keeps following a change that the save did not write', async () => {
    const loaded = await line(withProduct);
    loaded.product.rate = 10;
    loaded.quantity = 1;
    await db.manager.save(loaded);
    expect([text(loaded.gross), text((await line()).gross)]).toEqual(['10', '2']);
  });

  it("returns to the database's value after a save", async () => {
    const loaded = await line();
    loaded.quantity = 4;
    await db.manager.save(loaded);
    expect(text(loaded.gross)).toBe('14');
  });

  it('is run once by a save, for the database only', async () => {
    const loaded = await line();
    loaded.quantity = 4;
    await db.manager.save(loaded);
    expect([text(loaded.net), runs]).toEqual(['7', 1]);
  });

  it('follows a change made while a save is under way', async () => {
    const loaded = await line();
    loaded.quantity = 4;
    db.subscribers.push({ afterUpdate: () => void (loaded.quantity = 5) });
    await db.manager.save(loaded);
    expect([text(loaded.net), text((await line()).net)]).toEqual(['9', '7']);
  });

  it('does not use a related object that its key column has left', async () => {
    const loaded = await line(withProduct);
    loaded.productId = 2;
    expect(loaded.gross).toBeUndefined();
    loaded.product = await db.manager.findOneByOrFail(Product, { id: 2 });
    expect(text(loaded.gross)).toBe('15');
  });

  it('follows collections, while a rollup waits for the save', async () => {
    const loaded = await order({ relations: { lines: { order: true } } });
    loaded.lines[0].quantity = 70;
    expect([loaded.quantities, text(loaded.total), loaded.isLarge]).toEqual(['70', '5', false]);
    loaded.lines.push(db.manager.create(Line, { quantity: 8 }));
    expect(loaded.quantities).toBe('70,8');
    loaded.lines.pop();
    await db.manager.save([loaded, loaded.lines[0]]);
    expect([text(loaded.total), loaded.isLarge]).toEqual(['139', true]);
  });

  it('reads through the copy that create() makes of a related entity', async () => {
    const parent = await order();
    const child = db.manager.create(Order, { name: 'c', parent });
    expect(child.path).toBe('/a/b/c');
    const sibling = db.manager.create(Order, { name: 'd', parent: { ...parent } });
    await db.manager.save([child, sibling]);
    expect([child.path, sibling.path]).toEqual(['/a/b/c', '/a/b/d']);
  });

  it('takes no null for an unselected column after a save', async () => {
    const partial = await line({ select: { id: true, quantity: true, price: true } });
    partial.quantity = 4;
    await db.manager.save(partial);
    expect(text(partial.net)).toBe('7');
    partial.quantity = 5;
    expect([partial.discount, partial.net]).toEqual([undefined, undefined]);
  });

  it('cannot be overridden', async () => {
    const loaded = await line();
    expect(() => override(loaded, 'net', new Decimal(1))).toThrow('Line.net');
  });
});

it('names the field that a stored getter reads without declaring it', () => {
  @Reactive()
  class Careless {
    @Column('integer') a = 1;
    @Column('integer') b = 2;
    @Computed() get helper() {
      return this.b;
    }
    @Computed({ dependsOn: ['a'], store: { type: 'integer' } }) get sum() {
      return this.a + this.helper;
    }
  }
  const careless = new Careless();
  void careless.helper;
  expect(() => careless.sum).toThrow(DefinitionError);
  expect(() => careless.sum).toThrow('Careless.sum reads Careless.b');
});
