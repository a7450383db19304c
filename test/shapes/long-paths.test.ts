import { Column, DeleteDateColumn, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup, deferred } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, TEXT, useEntities } from './fixture';

@Entity()
class Product {
  @PrimaryColumn('integer') id: number;
  @Column('integer') weight: number;
}

@Entity()
@Reactive()
class Customer {
  @PrimaryColumn('integer') id: number;
  @Column('text') name: string;
  @OneToMany(() => Invoice, (invoice) => invoice.customer) invoices: Invoice[];

  @Rollup({ count: 'invoices.lines' }) readonly lineCount: number;
  @Rollup({ sum: 'invoices.lines.product.weight', store: INTEGER }) readonly weight: number;
  @Computed({ dependsOn: ['invoices.lines.product.id'], store: TEXT })
  get history(): string {
    return this.invoices
      .map(({ lines }) => lines.map(({ product }) => product.id).join())
      .join(';');
  }
}

@Entity()
class Invoice {
  @PrimaryColumn('integer') id: number;
  @DeleteDateColumn() deletedAt: Date | null;
  @ManyToOne(() => Customer, (customer) => customer.invoices) customer: Customer;
  @OneToMany(() => Line, (line) => line.invoice, { cascade: true }) lines: Line[];
}

@Entity()
@Reactive()
class Line {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Invoice, (invoice) => invoice.lines, { onDelete: 'CASCADE' })
  invoice: Invoice | null;
  @ManyToOne(() => Product) product: Product;

  @Computed({ dependsOn: ['invoice.customer.name'], store: TEXT })
  get buyer(): string | null {
    return this.invoice?.customer.name ?? null;
  }
  @Rollup({ count: 'invoice.lines' }) readonly oneOf: number;
}

describeEachDatabase('paths over several relations', (database) => {
  const db = useEntities(database, [Product, Customer, Invoice, Line]);
  beforeEach(async () => {
    const line = (id: number, product: number) => ({ id, product: { id: product } });
    await db.manager.insert(Product, [
      { id: 1, weight: 1 },
      { id: 2, weight: 10 },
    ]);
    await db.manager.insert(Customer, [
      { id: 1, name: 'Ada' },
      { id: 2, name: 'Bob' },
    ]);
    await db.manager.save(Invoice, [
      { id: 1, customer: { id: 1 }, lines: [line(1, 1), line(2, 2)] },
      { id: 2, customer: { id: 1 }, lines: [line(3, 2)] },
    ]);
  });

  test('a change at the far end arrives, once for each path', async () => {
    await db.manager.update(Product, 2, { weight: 100 });
    await db.manager.update(Customer, 1, { name: 'Ida' });
    expect(await db.stored(Customer, 'weight')).toEqual({ 1: 201, 2: 0 });
    expect(await db.stored(Line, 'buyer')).toEqual({ 1: 'Ida', 2: 'Ida', 3: 'Ida' });
  });

  test('a row in the middle takes all behind it along', async () => {
    await db.manager.update(Invoice, 1, { customer: { id: 2 } });
    expect(await db.stored(Customer, 'history')).toEqual({ 1: '2', 2: '1,2' });
    expect(await db.stored(Customer, 'weight')).toEqual({ 1: 10, 2: 11 });
    expect(await db.stored(Line, 'buyer')).toEqual({ 1: 'Bob', 2: 'Bob', 3: 'Ada' });
  });

  test('a soft-deleted row in the middle hides all behind it, until it is restored', async () => {
    await db.manager.softDelete(Invoice, 1);
    await db.manager.update(Line, 1, { product: { id: 2 } });
    expect(await db.stored(Customer, 'weight')).toEqual({ 1: 10, 2: 0 });
    expect(await db.stored(Line, 'buyer')).toEqual({ 1: null, 2: null, 3: 'Ada' });
    await db.manager.restore(Invoice, 1);
    expect(await db.stored(Customer, 'weight')).toEqual({ 1: 30, 2: 0 });
  });

  test('a cascade that removes two links of the path at once is seen', async () => {
    await db.manager.delete(Invoice, 1);
    expect(await db.stored(Customer, 'lineCount')).toEqual({ 1: 1, 2: 0 });
  });

  test('two links of the path move before one recomputation', async () => {
    await deferred(db.dataSource, async (manager) => {
      await manager.update(Line, 1, { invoice: { id: 2 } });
      await manager.update(Invoice, 1, { customer: { id: 2 } });
    });
    expect(await db.stored(Customer, 'history')).toEqual({ 1: '1,2', 2: '2' });
  });

  test('a path may go up and come down again', async () => {
    expect(await db.stored(Line, 'oneOf')).toEqual({ 1: 2, 2: 2, 3: 1 });
    await db.manager.update(Line, 2, { invoice: { id: 2 } });
    expect(await db.stored(Line, 'oneOf')).toEqual({ 1: 1, 2: 2, 3: 2 });
  });
});
