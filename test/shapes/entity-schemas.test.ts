import { EntitySchema } from 'typeorm';
import { Computed, DefinitionError, Reactive, Rollup } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, useEntities } from './fixture';

interface Rate {
  id: number;
  percent: number;
}

/** Has no class at all. */
const RateSchema = new EntitySchema<Rate>({
  name: 'Rate',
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

@Reactive()
class Bill {
  id: number;
  rate: Rate;
  payments: Payment[];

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

// TypeORM can't relate a schema to a decorated entity, so the reader has a schema too.
const STORED = { type: 'integer', nullable: true, insert: false, update: false } as const;
const BillSchema = new EntitySchema<Bill>({
  name: 'Bill',
  target: Bill,
  columns: { id: { type: 'integer', primary: true }, paid: STORED, tax: STORED, refunds: STORED },
  relations: {
    rate: { type: 'many-to-one', target: 'Rate' },
    payments: { type: 'one-to-many', target: 'Payment', inverseSide: 'bill' },
  },
});

describeEachDatabase('entities of an EntitySchema', (database) => {
  const db = useEntities(database, [BillSchema, RateSchema, PaymentSchema]);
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

describeEachDatabase('an EntitySchema without the column of a stored field', (database) => {
  test('is refused, so that the field is never silently missing', async () => {
    const columns = { ...BillSchema.options.columns };
    delete columns.refunds;
    const incomplete = new EntitySchema<Bill>({ ...BillSchema.options, columns });
    const opening = database.open([incomplete, RateSchema, PaymentSchema]).then(() => 'opened');
    await expect(opening).rejects.toThrow(DefinitionError);
    await expect(opening).rejects.toThrow('Bill.refunds');
  });
});
