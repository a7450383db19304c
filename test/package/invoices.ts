import { Min } from 'class-validator';
import { Column, DataSource, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import type { Relation } from 'typeorm';
import { Computed, Decimal, Reactive, Rollup, decimal, withComputed } from 'typeorm-computed';

@Entity()
class Invoice {
  @PrimaryGeneratedColumn() id!: number;
  @OneToMany(() => Line, (line) => line.invoice, { cascade: true }) lines!: Relation<Line>[];

  @Rollup({ sum: 'lines.amount', store: decimal(12, 2) }) // a column: filter, sort, index it
  readonly total!: Decimal;
}

@Entity()
@Reactive() // optional: getters follow their inputs in memory, and rules are enforced
class Line {
  @PrimaryGeneratedColumn() id!: number;
  @Column('integer') @Min(1) quantity!: number; // checked on assignment
  @Column(decimal(12, 2)) price!: Decimal;
  @ManyToOne(() => Invoice, (invoice) => invoice.lines) invoice!: Relation<Invoice>;

  @Computed({ dependsOn: ['quantity', 'price'], store: decimal(12, 2) })
  get amount(): Decimal {
    return this.price.times(this.quantity);
  }
}

async function main() {
  const entities = [Invoice, Line];
  const dataSource = withComputed(
    new DataSource({ type: 'better-sqlite3', database: ':memory:', entities, synchronize: true }),
  );
  const invoices = (await dataSource.initialize()).getRepository(Invoice);

  const lines = ['0.10', '0.20'].map((price) => ({ quantity: 1, price: new Decimal(price) }));
  const invoice = await invoices.save(invoices.create({ lines }));
  console.log(invoice.total.toFixed(2));

  await dataSource.query('UPDATE line SET quantity = 10');
  console.log((await invoices.findOneByOrFail({ id: invoice.id })).total.toFixed(2));
}

void main();
