import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Decimal, Reactive, Rollup, decimal } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { TEXT, useEntities } from './fixture';

@Entity()
@Reactive()
class Fund {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Fund, (fund) => fund.parts) parent: Fund | null;
  @OneToMany(() => Fund, (fund) => fund.parent) parts: Fund[];
  @OneToMany(() => Gift, (gift) => gift.fund) gifts: Gift[];

  @Rollup({ sum: 'gifts.amount', store: decimal(10, 2) }) readonly own: Decimal;
  @Rollup({ sum: 'parts.total', store: decimal(10, 2) }) readonly below: Decimal;
  @Computed({ dependsOn: ['own', 'below'], store: decimal(10, 2) })
  get total(): Decimal {
    return this.own.plus(this.below);
  }
}

@Entity()
@Reactive()
class Gift {
  @PrimaryColumn('integer') id: number;
  @Column('integer') amount: number;
  @ManyToOne(() => Fund, (fund) => fund.gifts) fund: Fund;

  @Computed({ dependsOn: ['fund.total'], store: TEXT })
  get receipt(): string {
    return this.fund.total.toFixed(2);
  }
}

describeEachDatabase('a row that another program has just inserted', (database) => {
  const db = useEntities(database, [Fund, Gift]);
  beforeEach(() => db.place.bare('INSERT INTO fund (id) VALUES (1)'));

  test('is computed before a getter of its own reads it', async () => {
    await db.manager.insert(Fund, { id: 2, parent: { id: 1 } });
    expect(await db.stored(Fund, 'total')).toEqual({ 1: '0', 2: '0' });
  });

  test("is computed before another row's getter reads it", async () => {
    await db.manager.insert(Gift, { id: 1, amount: 5, fund: { id: 1 } });
    expect(await db.stored(Gift, 'receipt')).toEqual({ 1: '5.00' });
  });

  test('is computed before a getter in a transaction reads it', async () => {
    await db.manager.transaction(async (manager) => {
      await manager.insert(Gift, { id: 1, amount: 5, fund: { id: 1 } });
      expect(await manager.find(Gift)).toMatchObject([{ receipt: '5.00' }]);
    });
  });

  test('is computed before a removal below it', async () => {
    await db.place.bare('INSERT INTO fund (id, "parentId") VALUES (2, 1)');
    await db.manager.remove(await db.manager.findOneBy(Fund, { id: 2 }));
    expect(await db.stored(Fund, 'total')).toEqual({ 1: '0' });
  });
});
