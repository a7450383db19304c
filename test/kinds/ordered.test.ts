import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { randomBytes } from 'node:crypto';
import { ComputeError, Decimal, Rollup, decimal, flush } from 'typeorm-computed';
import { TEXT, useEntities } from '../shapes/fixture';
import {
  type TestDatabase,
  describeEachDatabase,
  describePostgres,
  sqlite,
} from '../support/databases';

const STATUS = { type: 'simple-enum', enum: ['open', 'paid', 'sent'] } as const;
const JSON_ARRAY = { type: 'simple-json' } as const;
const BY_TIME = { placedAt: 'ASC' } as const;

function entitiesFor({ timestamp }: TestDatabase) {
  @Entity('tag')
  class Tag {
    @PrimaryColumn('integer') id: number;
    @Column('text') name: string;
  }

  @Entity('customer')
  class Customer {
    @PrimaryColumn('integer') id: number;
    @OneToMany(() => Order, (order) => order.customer) orders: Order[];
    @ManyToMany(() => Tag) @JoinTable() tags: Tag[];

    @Rollup({ first: 'orders.id', order: BY_TIME, store: { type: 'integer' } }) readonly first:
      number | null;
    @Rollup({ last: 'orders.id', order: BY_TIME, store: { type: 'integer' } }) readonly last:
      number | null;
    @Rollup({ first: 'orders.id', order: { placedAt: 'DESC' }, store: { type: 'integer' } })
    readonly newest: number | null;
    @Rollup({ last: 'orders.status', order: BY_TIME, store: { ...STATUS, enum: [...STATUS.enum] } })
    readonly lastStatus: string | null;
    @Rollup({ last: 'orders.paid', order: BY_TIME, store: { type: 'boolean' } }) readonly lastPaid:
      boolean | null;
    @Rollup({ last: 'orders.extras', order: BY_TIME, store: { type: 'json' } })
    readonly lastExtras: object | null;
    @Rollup({ last: 'orders.total', order: BY_TIME, where: { paid: true }, store: decimal(8, 2) })
    readonly lastPayment: Decimal | null;
    @Rollup({ max: 'orders.note', store: TEXT }) readonly lastNote: string | null;
    @Rollup({ first: 'orders.id', order: { note: 'ASC' }, store: { type: 'integer' } })
    readonly firstByNote: number | null;
    @Rollup({ countDistinct: 'orders.note', store: { type: 'integer' } }) readonly notes: number;

    @Rollup({ some: 'orders', where: { paid: false } }) readonly owesMoney: boolean;
    @Rollup({ every: 'orders', where: { paid: true } }) readonly isSettled: boolean;
    @Rollup({ some: 'tags' }) readonly isTagged: boolean;

    @Rollup({
      list: 'tags.name',
      distinct: true,
      separator: ', ',
      store: { type: 'varchar', length: 12 },
    })
    readonly tagNames: string;
    @Rollup({ list: 'orders.id', order: { placedAt: 'DESC' }, limit: 2, store: { type: 'json' } })
    readonly recent: number[];
    @Rollup({ list: 'orders.total', store: JSON_ARRAY }) readonly totals: string[];
    @Rollup({ list: 'orders.placedAt', limit: 1, store: JSON_ARRAY }) readonly times: string[];
    @Rollup({ list: 'orders.paid', order: { id: 'DESC' }, distinct: true, store: JSON_ARRAY })
    readonly answers: boolean[];
  }

  @Entity('purchase')
  class Order {
    @PrimaryColumn('integer') id: number;
    @Column(timestamp, { nullable: true }) placedAt: Date | null;
    @Column({ ...STATUS, enum: [...STATUS.enum], default: 'open' }) status: string;
    @Column('boolean', { nullable: true }) paid: boolean | null;
    @Column({ ...decimal(8, 2), nullable: true }) total: Decimal | null;
    @Column('json', { nullable: true }) extras: object | null;
    @Column('text', { nullable: true }) note: string | null;
    @DeleteDateColumn() deletedAt: Date | null;
    @ManyToOne(() => Customer, (customer) => customer.orders) customer: Customer;
  }
  return { Tag, Customer, Order };
}

const day = (number: number) => new Date(Date.UTC(2026, 0, number));

describeEachDatabase('first, last, some, every and list', (database) => {
  const { Tag, Customer, Order } = entitiesFor(database);
  const db = useEntities(database, [Tag, Customer, Order]);
  const customer = () => db.manager.findOneByOrFail(Customer, { id: 1 });
  const order = (...rows: object[]) =>
    db.manager.insert(
      Order,
      rows.map((row) => ({ ...row, customer: { id: 1 } })),
    );
  beforeEach(() => db.manager.insert(Customer, { id: 1 }));

  test('with no rows', async () => {
    expect(await customer()).toMatchObject({
      ...{ first: null, last: null, lastStatus: null, lastPaid: null, lastExtras: null },
      ...{
        owesMoney: false,
        isSettled: true,
        isTagged: false,
        tagNames: '',
        recent: [],
        totals: [],
      },
    });
  });

  test('the primary key breaks ties, and NULLs sort last in both directions', async () => {
    await order(
      { id: 2, placedAt: day(1) },
      { id: 1, placedAt: day(1) },
      { id: 4, placedAt: day(2) },
      { id: 3, placedAt: day(2) },
    );
    expect(await customer()).toMatchObject({ first: 1, last: 4, newest: 3, recent: [3, 4] });
    await order({ id: 0, placedAt: null });
    expect(await customer()).toMatchObject({ first: 1, last: 0, newest: 3, recent: [3, 4] });
    await db.manager.update(Order, 3, { id: 9 });
    expect(await customer()).toMatchObject({ newest: 4, recent: [4, 9] });
    await db.manager.softDelete(Order, [1, 4, 9]);
    expect(await customer()).toMatchObject({ first: 2, last: 0, newest: 2, recent: [2, 0] });
  });

  test('the last row gives a value of any type, even NULL', async () => {
    await order(
      {
        id: 1,
        placedAt: day(1),
        status: 'sent',
        paid: true,
        total: '7.50',
        extras: { gift: [1, 'x'] },
      },
      { id: 2, placedAt: day(2), paid: null, total: '1.00' },
    );
    expect(await customer()).toMatchObject({
      lastStatus: 'open',
      lastPaid: null,
      lastExtras: null,
    });
    await db.place.bare('UPDATE purchase SET "placedAt" = NULL WHERE id = 1');
    await flush(db.dataSource);
    const found = await customer();
    expect(found).toMatchObject({
      lastStatus: 'sent',
      lastPaid: true,
      lastExtras: { gift: [1, 'x'] },
    });
    expect(found.lastPayment.toFixed(2)).toBe('7.50');
  });

  test('a row whose filter is unknown is neither one of some nor one of every', async () => {
    await order({ id: 1, paid: true }, { id: 2, paid: null });
    expect(await customer()).toMatchObject({ owesMoney: false, isSettled: false });
    await db.manager.update(Order, 2, { paid: false });
    expect(await customer()).toMatchObject({ owesMoney: true, isSettled: false });
    await db.manager.softDelete(Order, 2);
    expect(await customer()).toMatchObject({ owesMoney: false, isSettled: true });
  });

  test('a list skips NULLs, sorts by value, and has the same items on every database', async () => {
    await order(
      { id: 1, total: '10', placedAt: day(3), paid: true },
      { id: 2, total: '9.5', placedAt: new Date('2026-01-02T03:04:05.678Z'), paid: false },
      { id: 3, total: null, paid: true },
    );
    expect(await customer()).toMatchObject({
      totals: ['9.50', '10.00'],
      times: ['2026-01-02T03:04:05.678Z'],
      answers: [true, false],
    });
  });

  test('a list that outgrows its column fails the write', async () => {
    await db.manager.insert(
      Tag,
      ['vip', "o'k", 'vip', 'wholesale'].map((name, id) => ({ id, name })),
    );
    await db.relation(Customer, 'tags', 1).add([0, 1, 2]);
    expect(await customer()).toMatchObject({ tagNames: "o'k, vip", isTagged: true });

    const adding = db.relation(Customer, 'tags', 1).add(3);
    await expect(adding).rejects.toThrow(ComputeError);
    await expect(adding).rejects.toThrow(
      /Customer\.tagNames of row 1.*19 characters.*length of 12/,
    );
    await db.manager.update(Tag, 0, { name: 'a' });
    expect((await customer()).tagNames).toBe("a, o'k, vip");
  });

  test('texts that are too long for an index take their place among the others', async () => {
    const long = (start: string) => start + randomBytes(4000).toString('hex');
    const [low, high] = [long('a'), long('z')];
    await order({ id: 1, note: 'm' }, { id: 2, note: high }, { id: 3, note: low });
    await order({ id: 4, note: high });
    expect(await customer()).toMatchObject({ lastNote: high, firstByNote: 3, notes: 3 });
    await db.manager.delete(Order, [2, 3, 4]);
    expect(await customer()).toMatchObject({ lastNote: 'm', firstByNote: 1, notes: 1 });
  });

  if (database === sqlite) {
    test('two spellings of one time are a tie', async () => {
      const insert = `INSERT INTO purchase (id, "placedAt", "customerId") VALUES (?, ?, 1)`;
      for (const [id, time] of [':00.000', ':00', ':00.000', ':00'].entries())
        await db.manager.query(insert, [id, `2026-01-01 10:00${time}`]);
      expect(await customer()).toMatchObject({ first: 0, last: 3, newest: 0, recent: [0, 1] });
      await db.manager.query(insert, [4, '2026-01-01T10:30:00+01:00']);
      expect(await customer()).toMatchObject({ first: 4, last: 3 });
    });
  }
});

@Entity()
class Post {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Word, (word) => word.post) words: Word[];
  @Rollup({ list: 'words.text', order: { id: 'ASC' }, store: { type: 'text', array: true } })
  readonly texts: string[];
  @Rollup({ list: 'words.id', store: { type: 'integer', array: true } }) readonly ids: number[];
  @Rollup({ list: 'words.id', store: { type: 'jsonb' } }) readonly document: number[];
  @Rollup({ list: 'words.text', where: { id: 9 }, store: { type: 'simple-array' } })
  readonly simple: string[];
}

@Entity()
class Word {
  @PrimaryColumn('integer') id: number;
  @Column('text') text: string;
  @ManyToOne(() => Post, (post) => post.words) post: Post;
}

describePostgres('a list in an array column', (database) => {
  const db = useEntities(database, [Post, Word]);

  test('keeps each text as it is, or says that it cannot', async () => {
    const texts = ['a,b', '"', '{x}', 'NULL', '', '\\'];
    await db.manager.insert(Post, [{ id: 1 }, { id: 2 }]);
    await db.manager.insert(
      Word,
      texts.map((text, id) => ({ id, text, post: { id: 1 } })),
    );
    const ids = [0, 1, 2, 3, 4, 5];
    expect(await db.manager.find(Post, { order: { id: 'ASC' } })).toEqual([
      { id: 1, texts, ids, document: ids, simple: [] },
      { id: 2, texts: [], ids: [], document: [], simple: [] },
    ]);
    await expect(db.manager.update(Word, 0, { id: 9 })).rejects.toThrow(
      /simple-array can't hold 'a,b'/,
    );
  });
});
