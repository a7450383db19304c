import { Max } from 'class-validator';
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';

/** One release of a shop's entities. `{}` has no stored field. */
export interface Release {
  /** Adds `Line.amount` and its sum, `Invoice.total`. */
  total?: boolean;
  /** A surcharge in `Line.amount`, which is also its `version`. */
  fee?: number;
  paidOnly?: boolean;
  /** Adds `Invoice.units`, a sum of a plain column. `kept` leaves only its column. */
  units?: boolean | 'kept';
  /** Adds `Invoice.dearest`, the largest amount. */
  dearest?: boolean;
  /** Adds `Invoice.amounts`, whose getter throws on an amount that is null. */
  amounts?: boolean;
  /** Adds `Invoice.path`, which flows down the tree of invoices, and `Invoice.family`, which flows up. */
  tree?: boolean;
  /** Adds `Courier.load`, on tables that no other field reads. */
  load?: boolean;
  /** The fields of `Invoice` that have a rule, with the most that each may be. */
  most?: { total?: number; units?: number; dearest?: number };
}

/** The name of each stored getter that has run. Tests empty it and look again. */
export const getterCalls: string[] = [];

/** `Line.amount` throws for this price. */
export const REFUSED_PRICE = -1;

const store = { type: 'integer' } as const;
const when = (condition: unknown, decorator) => (condition ? decorator : () => undefined);

export function entitiesOf(release: Release) {
  const { total, fee, paidOnly, units, dearest, amounts, tree, load, most = {} } = release;
  const where = paidOnly ? { paid: true } : undefined;
  const kept = Column('integer', { nullable: true, select: false, insert: false, update: false });

  @Entity('invoice')
  @Reactive()
  class Invoice {
    @PrimaryColumn('integer') id: number;
    @Column('text', { default: '' }) note: string;
    @Column('integer', { nullable: true }) parentId: number | null;
    @ManyToOne(() => Invoice, (invoice) => invoice.children) parent: Invoice | null;
    @OneToMany(() => Invoice, (invoice) => invoice.parent) children: Invoice[];
    @OneToMany(() => Line, (line) => line.invoice) lines: Line[];

    @when(most.total, Max(most.total))
    @when(total, Rollup({ sum: 'lines.amount', where, store }))
    total: number;

    @when(most.units, Max(most.units))
    @when(units, units === 'kept' ? kept : Rollup({ sum: 'lines.quantity', store }))
    units: number;

    @when(most.dearest, Max(most.dearest))
    @when(dearest, Rollup({ max: 'lines.amount', store }))
    dearest: number | null;

    @when(amounts, Computed({ dependsOn: ['lines.amount'], store: { type: 'text' } }))
    get amounts(): string {
      return this.lines.map(({ amount }) => amount.toFixed()).join();
    }

    @when(tree, Computed({ dependsOn: ['id', 'parent.path'], store: { type: 'text' } }))
    get path(): string {
      getterCalls.push('path');
      return `${this.parent?.path ?? ''}/${this.id}`;
    }

    @when(tree, Rollup({ sum: 'children.family', store })) below: number;

    @when(tree, Computed({ dependsOn: ['below'], store }))
    get family(): number {
      return this.below + 1;
    }
  }

  @Entity('line')
  @Reactive()
  class Line {
    @PrimaryColumn('integer') id: number;
    @Column('integer') quantity: number;
    @Column('integer') price: number;
    @Column('boolean', { default: true }) paid: boolean;
    @Column('integer', { nullable: true }) invoiceId: number | null;
    @ManyToOne(() => Invoice, (invoice) => invoice.lines, { onDelete: 'CASCADE' }) invoice: Invoice;

    @when(total, Computed({ dependsOn: ['quantity', 'price'], store, version: fee }))
    get amount(): number {
      getterCalls.push('amount');
      if (this.price === REFUSED_PRICE) throw new RangeError('refused');
      return this.quantity * this.price + (fee ?? 0);
    }
  }

  @Entity('courier')
  class Courier {
    @PrimaryColumn('integer') id: number;
    @OneToMany(() => Parcel, (parcel) => parcel.courier) parcels: Parcel[];
    @when(load, Rollup({ count: 'parcels' })) load: number;
  }

  @Entity('parcel')
  class Parcel {
    @PrimaryColumn('integer') id: number;
    @ManyToOne(() => Courier, (courier) => courier.parcels) courier: Courier;
  }

  return [Invoice, Line, Courier, Parcel];
}
