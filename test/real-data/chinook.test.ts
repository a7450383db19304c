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
import { Computed, Decimal, Reactive, Rollup, decimal } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { describeWithData, readCsv } from '../support/shared-data';

@Entity()
@Reactive()
class Employee {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Employee, (employee) => employee.reports) manager: Employee | null;
  @OneToMany(() => Employee, (employee) => employee.manager) reports: Employee[];
  @OneToMany(() => Customer, (customer) => customer.supportRep) customers: Customer[];

  @Computed({ dependsOn: ['ownSales', 'teamSales'], store: decimal(12, 2) })
  get sales(): Decimal {
    return this.ownSales.plus(this.teamSales);
  }
  @Rollup({ sum: 'reports.sales', store: decimal(12, 2) }) readonly teamSales: Decimal;
  @Rollup({ sum: 'customers.spent', store: decimal(12, 2) }) readonly ownSales: Decimal;
}

@Entity()
@Reactive()
class Customer {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Employee, (employee) => employee.customers) supportRep: Employee;
  @OneToMany(() => Invoice, (invoice) => invoice.customer) invoices: Invoice[];
  @Rollup({ sum: 'invoices.total', store: decimal(12, 2) }) readonly spent: Decimal;
  @Rollup({ countDistinct: 'invoices.lines.trackId', store: { type: 'integer' } })
  readonly tracksBought: number;
}

@Entity()
@Reactive()
class Invoice {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Customer, (customer) => customer.invoices) customer: Customer;
  @OneToMany(() => Line, (line) => line.invoice) lines: Line[];
  @Rollup({ sum: 'lines.amount', store: decimal(10, 2) }) readonly total: Decimal;
}

@Entity()
@Reactive()
class Line {
  @PrimaryColumn('integer') id: number;
  @Column('integer') trackId: number;
  @Column(decimal(10, 2)) price: Decimal;
  @Column('integer') quantity: number;
  @ManyToOne(() => Invoice, (invoice) => invoice.lines, { onDelete: 'CASCADE' }) invoice: Invoice;

  @Computed({ dependsOn: ['price', 'quantity'], store: decimal(10, 2) })
  get amount(): Decimal {
    return this.price.times(this.quantity);
  }
}

@Entity()
class Track {
  @PrimaryColumn('integer') id: number;
  @Column('integer') milliseconds: number;
}

@Entity()
@Reactive()
class Playlist {
  @PrimaryColumn('integer') id: number;
  @ManyToMany(() => Track) @JoinTable() tracks: Track[];
  @Rollup({ sum: 'tracks.milliseconds', store: { type: 'bigint' } }) readonly length: string;
}

const table = (name: string) => readCsv(`chinook/${name}.csv`);
const ref = (id: string) => (id ? { id: Number(id) } : null);

const SALES_BY_SQL = `
  WITH RECURSIVE team (boss, member) AS (
    SELECT id, id FROM employee
    UNION ALL SELECT boss, employee.id FROM team JOIN employee ON "managerId" = member)
  SELECT boss, coalesce(sum(round(price * 100) * quantity), 0) AS cents FROM team
  LEFT JOIN customer ON "supportRepId" = member
  LEFT JOIN invoice ON "customerId" = customer.id
  LEFT JOIN line ON "invoiceId" = invoice.id
  GROUP BY boss ORDER BY boss`;

describeWithData('chinook', (database) => {
  let dataSource: DataSource;
  const all = (entity) => dataSource.manager.find<never>(entity, { order: { id: 'ASC' } as never });

  async function expectSalesToMatchSql() {
    const expected = await dataSource.query(SALES_BY_SQL);
    const employees: Employee[] = await all(Employee);
    expect(employees.map(({ sales }) => sales.times(100).toNumber())).toEqual(
      expected.map(({ cents }) => Number(cents)),
    );
    return employees[0].sales.toFixed(2);
  }

  beforeAll(async () => {
    dataSource = await database.open([Employee, Customer, Invoice, Line, Track, Playlist]);
    const load = (entity, name: string, toValues) =>
      dataSource.manager.save(entity, table(name).map(toValues), { chunk: 400 });
    await load(Employee, 'Employee', (row) => ({
      id: +row.EmployeeId,
      manager: ref(row.ReportsTo),
    }));
    await load(Customer, 'Customer', (row) => ({
      id: +row.CustomerId,
      supportRep: ref(row.SupportRepId),
    }));
    await load(Invoice, 'Invoice', (row) => ({
      id: +row.InvoiceId,
      customer: ref(row.CustomerId),
    }));
    await load(Line, 'InvoiceLine', (row) => ({
      id: +row.InvoiceLineId,
      invoice: ref(row.InvoiceId),
      trackId: +row.TrackId,
      price: row.UnitPrice,
      quantity: +row.Quantity,
    }));
    await load(Track, 'Track', (row) => ({ id: +row.TrackId, milliseconds: +row.Milliseconds }));
    const links = table('PlaylistTrack');
    await load(Playlist, 'Playlist', ({ PlaylistId }) => ({
      id: +PlaylistId,
      tracks: links
        .filter((link) => link.PlaylistId === PlaylistId)
        .map((link) => ref(link.TrackId)),
    }));
  });

  test('gives all 412 published invoice totals', async () => {
    const published = table('Invoice').map(({ Total }) => new Decimal(Total).toFixed(2));
    const invoices: Invoice[] = await all(Invoice);
    expect(published).toHaveLength(412);
    expect(invoices.map(({ total }) => total.toFixed(2))).toEqual(published);
  });

  test('carries them through the customers and up the employee tree', async () => {
    const invoices = table('Invoice');
    const lines = table('InvoiceLine');
    for (const { id, spent, tracksBought } of (await all(Customer)) as Customer[]) {
      const own = invoices.filter(({ CustomerId }) => +CustomerId === id);
      const bought = lines.filter((line) =>
        own.some(({ InvoiceId }) => InvoiceId === line.InvoiceId),
      );
      expect(spent.toFixed(2)).toBe(Decimal.sum(...own.map(({ Total }) => Total)).toFixed(2));
      expect(tracksBought).toBe(new Set(bought.map(({ TrackId }) => TrackId)).size);
    }
    expect(await expectSalesToMatchSql()).toBe('2328.60');
  });

  test('sums over a many-to-many relation', async () => {
    const lengths = new Map(table('Track').map((row) => [row.TrackId, +row.Milliseconds]));
    const links = table('PlaylistTrack');
    for (const { id, length } of (await all(Playlist)) as Playlist[]) {
      const own = links.filter(({ PlaylistId }) => +PlaylistId === id);
      expect(Number(length)).toBe(own.reduce((sum, { TrackId }) => sum + lengths.get(TrackId), 0));
    }
  });

  test('agrees with SQL after an invoice is deleted and an employee moved', async () => {
    await dataSource.manager.delete(Invoice, 5);
    await dataSource.manager.update(Employee, 3, { manager: { id: 6 } });
    const deleted = table('Invoice').find(({ InvoiceId }) => InvoiceId === '5').Total;
    expect(await expectSalesToMatchSql()).toBe(new Decimal('2328.60').minus(deleted).toFixed(2));
    await assertComputed(dataSource);
  });
});
