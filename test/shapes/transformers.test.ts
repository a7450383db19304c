import { Column, Entity, In, ManyToOne, MoreThan, Not, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { useEntities } from './fixture';

function transformer<Value, Kept>(to: (value: Value) => Kept, from: (kept: Kept) => Value) {
  return {
    to: (value: Value) => (value === null || value === undefined ? value : to(value)),
    from: (kept: Kept) => (kept === null ? null : from(kept)),
  };
}

const inCents = transformer(
  (euros: number) => Math.round(euros * 100),
  (cents) => cents / 100,
);
const yesOrNo = transformer(
  (flag: boolean) => (flag ? 'Y' : 'N'),
  (letter) => letter === 'Y',
);
const prefixed = transformer(
  (id: string) => Number(id.slice(2)),
  (number) => `c-${number}`,
);
const asWords = transformer(
  (words: string[]) => words.join(' '),
  (text) => text.split(' '),
);
const upperCase = transformer(
  (text: string) => text.toUpperCase(),
  (text) => text.toLowerCase(),
);

@Entity()
@Reactive()
class Cart {
  @PrimaryColumn('integer', { transformer: prefixed }) id: string;
  @OneToMany(() => Item, (item) => item.cart) items: Item[];

  @Rollup({
    sum: 'items.doubled',
    where: { wanted: true },
    store: { type: 'integer', transformer: inCents },
  })
  readonly total: number;
  @Rollup({ count: 'items', where: { price: MoreThan(1) } }) readonly dear: number;
  @Rollup({ count: 'items', where: { price: Not(In([0.25, 7])) } }) readonly others: number;
  @Computed({
    dependsOn: ['id', 'total'],
    store: { type: 'text', transformer: [asWords, upperCase] },
  })
  get summary(): string[] {
    return [this.id, String(this.total)];
  }
}

@Entity()
@Reactive()
class Item {
  @PrimaryColumn('integer') id: number;
  @Column('integer', { transformer: inCents }) price: number;
  @Column('text', { transformer: yesOrNo }) wanted: boolean;
  @Column('integer', { transformer: prefixed }) cartId: string;
  @ManyToOne(() => Cart, (cart) => cart.items) cart: Cart;

  @Computed({ dependsOn: ['price'], store: { type: 'integer', transformer: inCents } })
  get doubled(): number {
    return 2 * this.price;
  }
}

describeEachDatabase('transformers', (database) => {
  const db = useEntities(database, [Cart, Item]);
  beforeEach(async () => {
    await db.manager.insert(Cart, { id: 'c-7' });
    await db.manager.insert(Item, [
      { id: 1, price: 1.5, wanted: true, cartId: 'c-7' },
      { id: 2, price: 0.25, wanted: false, cartId: 'c-7' },
    ]);
  });

  test('getters see converted inputs, and their results are converted once', async () => {
    expect(await db.place.bare('SELECT total, summary FROM cart')).toEqual([
      { total: 300, summary: 'C-7 3' },
    ]);
    expect(await db.stored(Cart, 'summary')).toEqual({ 'c-7': ['c-7', '3'] });
  });

  test('the operands of a filter are converted', async () => {
    expect(await db.manager.find(Cart)).toMatchObject([{ dear: 1, others: 1 }]);
    await db.manager.update(Item, 2, { wanted: true, price: 1.01 });
    expect(await db.manager.find(Cart)).toMatchObject([{ total: 5.02, dear: 2, others: 2 }]);
  });

  test('a loaded entity with a converted key receives converted values', async () => {
    const item = await db.manager.findOneOrFail(Item, {
      where: { id: 1 },
      relations: { cart: true },
    });
    item.price = 2.25;
    await db.manager.save(item);
    expect(item).toMatchObject({ doubled: 4.5, cart: { total: 4.5, summary: ['c-7', '4.5'] } });
  });
});
