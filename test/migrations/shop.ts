import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';

/** One release of a small shop's entities. `{}` has no computed field. */
export interface Release {
  /** Adds `Line.amount`, and its sum as the field of `Invoice` with this name. */
  sum?: 'total' | 'gross';
  paidOnly?: boolean;
  /** A surcharge in `Line.amount`, which is also its `version`. */
  fee?: number;
  /** `Line.amount` throws for this quantity. */
  refuses?: number;
  /** Adds `Invoice.dearest`, a maximum. */
  dearest?: boolean;
  /** Adds a plain column to both tables, for which SQLite rebuilds them. */
  notes?: boolean;
}

const store = { type: 'integer' } as const;
const when = (condition: unknown, decorator) => (condition ? decorator : () => undefined);

export function shop({ sum, paidOnly, fee, refuses, dearest, notes }: Release) {
  const rollup = Rollup({
    sum: 'lines.amount',
    where: paidOnly ? { paid: true } : undefined,
    store,
  });
  const note = when(notes, Column('text', { default: '' }));

  @Entity('invoice')
  @when(sum || dearest, Reactive())
  class Invoice {
    @PrimaryColumn('integer') id: number;
    @note note: string;
    @OneToMany(() => Line, (line) => line.invoice) lines: Line[];
    @when(sum === 'total', rollup) total: number;
    @when(sum === 'gross', rollup) gross: number;
    @when(dearest, Rollup({ max: 'lines.price', store })) dearest: number | null;
  }

  @Entity('line')
  @when(sum, Reactive())
  class Line {
    @PrimaryColumn('integer') id: number;
    @note note: string;
    @Column('integer') quantity: number;
    @Column('integer') price: number;
    @Column('boolean', { default: true }) paid: boolean;
    @ManyToOne(() => Invoice, (invoice) => invoice.lines, { onDelete: 'CASCADE' }) invoice: Invoice;

    @when(sum, Computed({ dependsOn: ['quantity', 'price'], store, version: fee }))
    get amount(): number {
      if (this.quantity === refuses) throw new RangeError('refused');
      return this.quantity * this.price + (fee ?? 0);
    }
  }

  return [Invoice, Line];
}
