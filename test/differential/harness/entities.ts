import {
  AfterInsert,
  AfterLoad,
  AfterRemove,
  AfterUpdate,
  BeforeInsert,
  BeforeRemove,
  BeforeUpdate,
  Check,
  Column,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { heard } from './events';

/** The fields that only the wrapped side has. */
export const STORED = ['amount', 'total'];

export abstract class InvoiceInputs {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { default: 'new' }) name: string;
  @OneToMany('Line', 'invoice', { cascade: true }) lines: LineInputs[];
}

export abstract class LineInputs {
  @PrimaryGeneratedColumn() id: number;
  @Column('integer') quantity: number;
  @Column('integer', { default: 10 }) price: number;
  @Column('text', { nullable: true, unique: true }) code: string | null;
  @Column('text', { nullable: true }) note: string | null;
  @DeleteDateColumn() deleted_at: Date | null;
  @Column('integer', { nullable: true }) invoice_id: number | null;
  @ManyToOne('Invoice', 'lines', { onDelete: 'CASCADE', onUpdate: 'CASCADE' })
  @JoinColumn({ name: 'invoice_id' })
  invoice: InvoiceInputs | null;

  @AfterLoad() afterLoad() {
    heard.events.push(`listener afterLoad ${this.id}`);
  }
  @BeforeInsert() beforeInsert() {
    heard.events.push(`listener beforeInsert ${this.code}`);
  }
  @AfterInsert() afterInsert() {
    heard.events.push(`listener afterInsert ${this.id}`);
  }
  @BeforeUpdate() beforeUpdate() {
    heard.events.push(`listener beforeUpdate ${this.id}`);
  }
  @AfterUpdate() afterUpdate() {
    heard.events.push(`listener afterUpdate ${this.id}`);
  }
  @BeforeRemove() beforeRemove() {
    heard.events.push(`listener beforeRemove ${this.id}`);
  }
  @AfterRemove() afterRemove() {
    heard.events.push(`listener afterRemove ${this.code}`);
  }
}

/** The stock side carries none of the library's decorators, so it owes nothing to the library. */
function stockEntities() {
  @Entity('invoice')
  class Invoice extends InvoiceInputs {}

  @Entity('line')
  @Check('not_negative', 'quantity >= 0')
  class Line extends LineInputs {}

  return [Invoice, Line];
}

function wrappedEntities() {
  @Entity('invoice')
  @Reactive()
  class Invoice extends InvoiceInputs {
    @Rollup({ sum: 'lines.amount', store: { type: 'integer' } }) readonly total: number;
  }

  @Entity('line')
  @Check('not_negative', 'quantity >= 0')
  @Reactive()
  class Line extends LineInputs {
    @Computed({ dependsOn: ['quantity', 'price'], store: { type: 'integer' } })
    get amount(): number {
      return this.quantity * this.price;
    }
  }

  return [Invoice, Line];
}

/** Both sides use the same class names, so a script can ask for `'Line'` on either. */
export const ENTITIES = { stock: stockEntities(), wrapped: wrappedEntities() };
