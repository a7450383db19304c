import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import {
  ChildEntity,
  Column,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  TableInheritance,
} from 'typeorm';
import {
  ComputeError,
  Computed,
  Decimal,
  type PassMessage,
  Reactive,
  ReadOnlyFieldError,
  Rollup,
  Running,
  decimal,
  flush,
  onRecompute,
  rebuild,
  status,
  verify,
} from 'typeorm-computed';
import { Random } from '../model/generated/random';
import { begin, race } from '../postgres/race';
import { INTEGER, TEXT, useEntities } from '../shapes/fixture';
import { describeEachDatabase } from '../support/databases';
import { JOURNAL, numbers, unseen } from './support';

const BY_DAY = { bookedOn: 'ASC' } as const;

@Entity()
class Account {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Entry, (entry) => entry.account) entries: Entry[];
  @Rollup({ max: 'entries.balance', store: decimal(8, 2) }) readonly peak: Decimal | null;
}

@Entity()
@Reactive()
class Entry {
  @PrimaryColumn('integer') id: number;
  @Column('date', { nullable: true }) bookedOn: string | null;
  @Column({ ...decimal(8, 2), nullable: true }) amount: Decimal | null;
  @Column('boolean', { default: true }) cleared: boolean;
  @DeleteDateColumn() deletedAt: Date | null;
  @ManyToOne(() => Account, (account) => account.entries, { onDelete: 'SET NULL' })
  account: Account | null;

  @Running({ sum: 'amount', per: 'account', order: BY_DAY, store: decimal(8, 2) })
  readonly balance: Decimal;
  @Running({ count: true, order: { bookedOn: 'DESC' }, where: { cleared: true } })
  readonly place: number;
}

const WRONG_ENTRIES = `SELECT * FROM (SELECT id, balance, place,
    sum(CASE WHEN "deletedAt" IS NULL THEN round(coalesce(amount, 0) * 100) ELSE 0 END)
      OVER (PARTITION BY "accountId" ORDER BY "bookedOn" NULLS LAST, id) AS cents,
    sum(CASE WHEN "deletedAt" IS NULL AND cleared THEN 1 ELSE 0 END) OVER (ORDER BY "bookedOn" DESC NULLS LAST, id) AS counted
  FROM entry) AS t WHERE balance IS NULL OR round(balance * 100) <> cents OR place IS NULL OR place <> counted`;

describeEachDatabase('a running total', (database) => {
  const db = useEntities(database, [Account, Entry]);
  const expectRight = async () => expect(await db.manager.query(WRONG_ENTRIES)).toEqual([]);
  const book = (id: number, bookedOn: string, amount: string, manager = db.manager) =>
    manager.insert(Entry, { id, bookedOn, amount: new Decimal(amount), account: { id: 1 } });
  const balance = async (id: number) =>
    (await db.manager.findOneByOrFail(Entry, { id })).balance.toFixed(2);

  // Entries 1 to 300 are of 1.00 each, a hundred to a day.
  beforeEach(async () => {
    await db.manager.insert(Account, [{ id: 1 }, { id: 2 }]);
    const day = `'2026-02-0' || (1 + (i - 1) / 100)`;
    await db.manager.query(`${numbers(300)} INSERT INTO entry (id, "bookedOn", amount, "accountId")
      SELECT i, date(${day}), 1, 1 FROM numbers`);
  });

  test('gives a saved entity its value, which is read-only', async () => {
    const entry = db.manager.create(Entry, {
      id: 301,
      bookedOn: '2026-02-01',
      amount: new Decimal('0.25'),
      account: { id: 1 },
    });
    await db.manager.save(entry);
    expect([entry.balance.toFixed(2), entry.place]).toEqual(['100.25', 301]);
    expect(await balance(300)).toBe('300.25');
    expect(() => Object.assign(entry, { place: 1 })).toThrow(ReadOnlyFieldError);
  });

  test('gives the right values to entities far apart that are saved together', async () => {
    const entries = await db.manager.findBy(Entry, [{ id: 2 }, { id: 290 }]);
    entries[0].amount = new Decimal(11);
    entries[1].cleared = false;
    await db.manager.save(entries);
    expect(entries.map((each) => each.balance.toFixed(2))).toEqual(['12.00', '300.00']);
    await expectRight();
  });

  test.each([1, 2])(
    'agrees with a window function through random writes, from seed %d',
    async (seed) => {
      const random = new Random(seed, []);
      const some = () => `id IN (${random.list(1, 3, () => random.between(1, 340))})`;
      const day = () =>
        random.pick(['NULL', `'2026-01-01'`, `'2026-02-02'`, `'2026-02-03'`, `'2026-03-01'`]);
      const account = () => random.pick(['1', '1', '2', 'NULL']);
      const statements = [
        (id) =>
          `INSERT INTO entry (id, "bookedOn", amount, "accountId") VALUES (${id}, ${day()}, 0.35, ${account()})`,
        () => `UPDATE entry SET amount = ${random.pick(['NULL', '-2.5', '7'])} WHERE ${some()}`,
        () => `UPDATE entry SET "bookedOn" = ${day()} WHERE ${some()}`,
        () => `UPDATE entry SET "accountId" = ${account()} WHERE ${some()}`,
        () => `UPDATE entry SET cleared = NOT cleared, balance = 5 WHERE ${some()}`,
        () =>
          `UPDATE entry SET "deletedAt" = ${random.pick(['NULL', `'2026-01-01 00:00:00'`])} WHERE ${some()}`,
        () => `UPDATE entry SET id = -id WHERE ${some()}`,
        () => `DELETE FROM entry WHERE ${some()}`,
      ];
      for (let id = 301; id < 380; id++) {
        if (random.chance(0.15)) await db.place.bare(random.pick(statements)(1000 + id));
        await db.manager.query(random.pick(statements)(id));
        await expectRight();
      }
      await db.manager.delete(Account, 1);
      await expectRight();
    },
  );

  test('starts from the row before, and reads no earlier one', async () => {
    await unseen(db, 'UPDATE entry SET amount = 1000 WHERE id = 5');
    await book(301, '2026-02-03', '2');
    await db.manager.delete(Entry, 150);
    expect([await balance(301), await balance(200)]).toEqual(['301.00', '199.00']);

    const { mismatches } = await verify(db.dataSource, { entity: Entry, field: 'balance' });
    expect(mismatches).toHaveLength(296);
    expect(await rebuild(db.dataSource)).toMatchObject({ repaired: 297 });
    await expectRight();
  });

  test('shifts the later rows without loading them, and has their owner follow', async () => {
    const passes: PassMessage[] = [];
    const listener = (pass) => void passes.push(pass);
    subscribe('typeorm-computed:pass', listener);
    await book(301, '2026-01-01', '2').finally(() =>
      unsubscribe('typeorm-computed:pass', listener),
    );
    expect(passes).toHaveLength(1);
    expect(passes[0].rowsRead).toBeLessThan(20);
    expect(await db.stored(Account, 'peak')).toEqual({ 1: '302', 2: null });
  });

  test('tells a listener of each later row', async () => {
    const changed = [];
    onRecompute(
      db.dataSource,
      (changes) => void changed.push(...changes.filter(({ field }) => field === 'balance')),
    );
    await book(301, '2026-02-01', '2');
    expect(changed).toHaveLength(201);
  });

  test('fails the write if a total far down the line no longer fits', async () => {
    const booking = book(301, '2026-01-01', '999750');
    await expect(booking).rejects.toThrow(ComputeError);
    await expect(booking).rejects.toThrow(
      /Entry\.balance of row 250 .* doesn't fit decimal\(8, 2\)/,
    );
    expect(await balance(300)).toBe('300.00');
  });

  test("sets aside only the totals that don't fit after another program's write, until it is mended", async () => {
    await db.place.bare('UPDATE entry SET amount = 999702 WHERE id = 1');
    expect((await flush(db.dataSource)).setAside.map(({ id }) => id).sort()).toEqual([299, 300]);
    await expect(book(301, '2026-03-01', '1')).rejects.toThrow(/doesn't fit/);
    await db.manager.delete(Entry, [2, 3]);
    expect((await status(db.dataSource)).setAside).toEqual([]);
  });

  if (database.name === 'sqlite') return;

  test('makes a second writer of the group wait, and then count the first', async () => {
    const error = await race(
      db.dataSource,
      (manager) => book(301, '2026-03-01', '5', manager),
      (manager) => book(302, '2026-03-02', '7', manager),
    );
    expect([error, await balance(302)]).toEqual([undefined, '312.00']);
  });

  test('starts from no total that was set aside while the writer waited', async () => {
    await unseen(db, 'UPDATE entry SET amount = 999999 WHERE id = 300');
    const error = await race(
      db.dataSource,
      // This is what a catch-up would do after that write.
      async (manager) => {
        await manager.query(`SELECT pg_advisory_xact_lock('entry'::regclass::oid::integer, n)
          FROM generate_series(0, 1023) AS n`);
        await manager.query(`INSERT INTO ${JOURNAL} (writer, topic, key, error)
          VALUES (-1, 'entry.balance', '300', 'Too large')`);
      },
      (manager) => book(301, '2026-03-01', '-500', manager),
    );
    expect(String(error)).toMatch(/Entry\.balance of row 300 .* doesn't fit/);
    await db.manager.delete(Entry, 300);
    await flush(db.dataSource);
  });

  test('ends right after a transaction that could not see a later entry', async () => {
    const isolated = await begin(db.dataSource, 'REPEATABLE READ');
    await isolated.manager.count(Entry);
    await db.manager.insert(Entry, {
      id: 301,
      bookedOn: '2026-02-03',
      amount: new Decimal(0),
      cleared: false,
      account: { id: 1 },
    });
    await isolated.manager.update(Entry, 7, { amount: new Decimal(2) });
    await isolated.commit();
    await expectRight();
  });

  test('ends right after many writers at once', async () => {
    const writer = async (first: number) => {
      for (let id = first; id < first + 15; id++)
        await book(id, `2026-02-0${1 + (id % 4)}`, '0.10');
    };
    await Promise.all([400, 500, 600, 700].map(writer));
    await expectRight();
  });
});

@Entity()
class Shop {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Sale, (sale) => sale.shop) sales: Sale[];
  @Rollup({ max: 'sales.soFar', store: INTEGER }) readonly bestMonth: number | null;
}

@Entity()
class Sale {
  @PrimaryColumn('integer') id: number;
  @Column('date') day: string;
  @Column('integer') units: number;
  @Column('double precision', { default: 0 }) weight: number;
  @ManyToOne(() => Shop, (shop) => shop.sales) shop: Shop;

  @Computed({ dependsOn: ['day'], store: TEXT }) get month(): string {
    return this.day.slice(0, 7);
  }
  @Computed({ dependsOn: ['day'], store: INTEGER }) get dayOfMonth(): number {
    return Number(this.day.slice(8));
  }
  @Computed({ dependsOn: ['units'], store: INTEGER }) get value(): number {
    return 10 * this.units;
  }
  @Running({ sum: 'value', per: ['shop', 'month'], order: { dayOfMonth: 'ASC' }, store: INTEGER })
  readonly soFar: number;
  @Running({ sum: 'weight', order: { id: 'ASC' }, store: { type: 'double precision' } })
  readonly load: number;
}

describeEachDatabase('a running total of stored fields', (database) => {
  const db = useEntities(database, [Shop, Sale]);

  test('follows a row to another group and place, and feeds a rollup', async () => {
    await db.manager.insert(Shop, { id: 1 });
    const days = ['2026-01-05', '2026-01-09', '2026-01-20', '2026-02-01'];
    await db.manager.insert(
      Sale,
      days.map((day, id) => ({ id, day, units: 2 ** id, weight: 0.1, shop: { id: 1 } })),
    );
    expect(await db.stored(Sale, 'soFar')).toEqual({ 0: 10, 1: 30, 2: 70, 3: 80 });
    expect(await db.stored(Sale, 'load')).toEqual({ 0: 0.1, 1: 0.2, 2: 0.3, 3: 0.4 });

    await db.manager.update(Sale, 0, { day: '2026-01-31' });
    expect(await db.stored(Sale, 'soFar')).toEqual({ 0: 70, 1: 20, 2: 60, 3: 80 });
    await db.manager.update(Sale, 1, { day: '2026-02-09' });
    expect(await db.stored(Sale, 'soFar')).toEqual({ 0: 50, 1: 100, 2: 40, 3: 80 });
    expect(await db.stored(Shop, 'bestMonth')).toEqual({ 1: 100 });
  });
});

describeEachDatabase('a running total in an unusual table', (database) => {
  test('follows a row that changes its class and its computed position at once', async () => {
    @Entity('task')
    @TableInheritance({ column: { type: 'text', name: 'kind' } })
    class Task {
      @PrimaryColumn('integer') id: number;
      @Column('integer') day: number;
      @Computed({ dependsOn: ['day'], store: INTEGER }) get rank(): number {
        return 10 * this.day;
      }
      @Running({ count: true, order: { rank: 'ASC' } }) readonly place: number;
    }
    @ChildEntity('bug')
    class Bug extends Task {}
    @ChildEntity('wish')
    class Wish extends Task {}

    const dataSource = await database.open([Task, Bug, Wish]);
    await dataSource.query(
      `${numbers(3)} INSERT INTO task (id, day, kind) SELECT i, i, 'bug' FROM numbers`,
    );
    await dataSource.query(`UPDATE task SET kind = 'wish', day = 9 WHERE id = 1`);
    const tasks = await dataSource.query('SELECT place FROM task ORDER BY id');
    expect(tasks.map(({ place }) => place)).toEqual([3, 1, 2]);
  });

  test('follows a row out of a computed group, however its position is spelled', async () => {
    @Entity('task')
    class Task {
      @PrimaryColumn('integer') id: number;
      @Column('integer') day: number;
      @Column('boolean') done: boolean;
      @Computed({ dependsOn: ['day'], store: INTEGER }) get week(): number {
        return Math.floor(this.day / 7);
      }
      @Running({ count: true, per: 'week', order: { done: 'ASC' } }) readonly place: number;
    }
    const dataSource = await database.open([Task]);
    await dataSource.query(`INSERT INTO task (id, day, done) VALUES (1, 1, 'true'), (2, 1, true)`);
    await dataSource.query('UPDATE task SET day = 9 WHERE id = 1');
    expect(await dataSource.query('SELECT place FROM task')).toEqual([{ place: 1 }, { place: 1 }]);
  });

  test('is refused if its groups are named under a collation that may equate different texts', async () => {
    @Entity()
    class Visit {
      @PrimaryColumn('integer') id: number;
      @Column('text', { collation: 'ignoring_case' }) page: string;
      @Running({ count: true, per: 'page', order: { id: 'ASC' } }) readonly place: number;
    }
    await expect(database.open([Visit])).rejects.toThrow(
      /Visit\.place: per: 'page' has the collation/,
    );
  });
});
