import { Entity, EntitySchema, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, useEntities } from './fixture';

interface Rate {
  id: number;
  percent: number;
}

/** Has no class at all. */
const RateSchema = new EntitySchema<Rate>({
  name: 'Rate',
  tableName: 'rate',
  columns: { id: { type: 'integer', primary: true }, percent: { type: 'integer' } },
});

/** Has no decorators, and a method that the getter calls. */
class Payment {
  id: number;
  amount: number;
  bill: Bill;

  isRefund(): boolean {
    return this.amount < 0;
  }
}

const PaymentSchema = new EntitySchema<Payment>({
  name: 'Payment',
  target: Payment,
  columns: { id: { type: 'integer', primary: true }, amount: { type: 'integer' } },
  relations: { bill: { type: 'many-to-one', target: 'Bill', inverseSide: 'payments' } },
});

@Entity()
@Reactive()
class Bill {
  @PrimaryColumn('integer') id: number;
  @ManyToOne('rate') rate: Rate;
  @OneToMany('Payment', 'bill') payments: Payment[];

  @Rollup({ sum: 'payments.amount', store: INTEGER }) readonly paid: number;
  @Computed({ dependsOn: ['paid', 'rate.percent'], store: INTEGER })
  get tax(): number {
    return (this.paid * this.rate.percent) / 100;
  }
  @Computed({ dependsOn: ['payments.amount'], store: INTEGER })
  get refunds(): number {
    return this.payments.filter((payment) => payment.isRefund()).length;
  }
}

describeEachDatabase('entities that are only read', (database) => {
  const db = useEntities(database, [Bill, RateSchema, PaymentSchema]);
  beforeEach(async () => {
    await db.manager.insert(RateSchema, { id: 1, percent: 10 });
    await db.manager.insert(Bill, { id: 1, rate: { id: 1 } });
    await db.manager.insert(
      Payment,
      [300, -100].map((amount, id) => ({ id, amount, bill: { id: 1 } })),
    );
  });

  test('feed rollups and getters, with their methods', async () => {
    await db.manager.save(RateSchema, { id: 1, percent: 25 });
    expect(await db.manager.find(Bill)).toMatchObject([{ paid: 200, tax: 50, refunds: 1 }]);
  });

  test('refresh what is loaded with them when they are saved', async () => {
    const payment = await db.manager.findOneOrFail(Payment, {
      where: { id: 1 },
      relations: { bill: true },
    });
    payment.amount = 100;
    await db.manager.save(payment);
    expect(payment.bill).toMatchObject({ paid: 400, tax: 40, refunds: 0 });
  });
});
