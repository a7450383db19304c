import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, TEXT, useEntities } from './fixture';

@Entity()
@Reactive()
class Wallet {
  @PrimaryColumn('integer') id: number;
  @Column('text') owner: string;
  @OneToMany(() => Transfer, (transfer) => transfer.from) sent: Transfer[];
  @OneToMany(() => Transfer, (transfer) => transfer.to) received: Transfer[];

  @Rollup({ sum: 'sent.amount', store: INTEGER }) readonly debit: number;
  @Rollup({ sum: 'received.amount', store: INTEGER }) readonly credit: number;
  @Computed({ dependsOn: ['debit', 'credit'], store: INTEGER })
  get balance(): number {
    return this.credit - this.debit;
  }
}

@Entity()
@Reactive()
class Transfer {
  @PrimaryColumn('integer') id: number;
  @Column('integer') amount: number;
  @ManyToOne(() => Wallet, (wallet) => wallet.sent, { onDelete: 'CASCADE' }) from: Wallet;
  @ManyToOne(() => Wallet, (wallet) => wallet.received) to: Wallet;

  @Computed({ dependsOn: ['from.owner', 'to.owner'], store: TEXT })
  get route(): string {
    return `${this.from.owner}>${this.to.owner}`;
  }
}

describeEachDatabase('two relations to one table', (database) => {
  const db = useEntities(database, [Wallet, Transfer]);
  beforeEach(async () => {
    await db.manager.insert(
      Wallet,
      ['a', 'b', 'c'].map((owner, index) => ({ id: index + 1, owner })),
    );
    await db.manager.insert(Transfer, [
      { id: 1, amount: 10, from: { id: 1 }, to: { id: 2 } },
      { id: 2, amount: 3, from: { id: 2 }, to: { id: 3 } },
    ]);
  });

  test('an edit reaches the row at each end', async () => {
    await db.manager.update(Transfer, 1, { amount: 20 });
    await db.manager.update(Wallet, 2, { owner: 'x' });
    expect(await db.stored(Wallet, 'balance')).toEqual({ 1: -20, 2: 17, 3: 3 });
    expect(await db.stored(Transfer, 'route')).toEqual({ 1: 'a>x', 2: 'x>c' });
  });

  test('one statement swaps the ends', async () => {
    await db.manager.query('UPDATE transfer SET "fromId" = "toId", "toId" = "fromId"');
    expect(await db.stored(Wallet, 'balance')).toEqual({ 1: 10, 2: -7, 3: -3 });
    expect(await db.stored(Transfer, 'route')).toEqual({ 1: 'b>a', 2: 'c>b' });
  });

  test('both ends may be one row', async () => {
    await db.manager.update(Transfer, 1, { to: { id: 1 } });
    expect(await db.manager.findOneBy(Wallet, { id: 1 })).toMatchObject({
      debit: 10,
      credit: 10,
      balance: 0,
    });
  });

  test('a cascade from one end is seen at the other', async () => {
    await db.manager.delete(Wallet, 1);
    expect(await db.stored(Wallet, 'balance')).toEqual({ 2: -3, 3: 3 });
  });
});
