import {
  Column,
  CreateDateColumn,
  Entity,
  JoinColumn,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { Computed, Rollup, flush, rebuild, verify } from 'typeorm-computed';
import { race } from '../postgres/race';
import { INTEGER, TEXT, useEntities } from '../shapes/fixture';
import { describeEachDatabase } from '../support/databases';
import { numbers, unseen } from './support';

const UNENFORCED = { createForeignKeyConstraints: false };

function entitiesFor(insertMissing: boolean) {
  @Entity('year')
  class Year {
    @PrimaryColumn('text') name: string;
    @OneToMany(() => Month, (month) => month.year) months: Month[];
    @Rollup({ sum: 'months.total', insertMissing, store: INTEGER }) readonly total: number;
  }

  @Entity('summary')
  class Month {
    @PrimaryColumn('integer') customerId: number;
    @PrimaryColumn('text') name: string;
    @Column('text', { default: 'unread' }) remark: string;
    @CreateDateColumn() createdAt: Date;
    @OneToMany(() => Sale, (sale) => sale.month) sales: Sale[];

    @Rollup({ sum: 'sales.amount', where: { isVoid: false }, insertMissing, store: INTEGER })
    readonly total: number;
    @Rollup({ count: 'sales' }) readonly size: number;
    @Computed({ dependsOn: ['total', 'size'], store: TEXT }) get label(): string {
      return `${this.total.toFixed()} in ${this.size.toFixed()}`;
    }
    @Computed({ dependsOn: ['name'], store: TEXT }) get yearName(): string {
      return this.name.slice(0, 4);
    }
    @ManyToOne(() => Year, (year) => year.months, UNENFORCED)
    @JoinColumn({ name: 'yearName' })
    year: Year;
  }

  @Entity('sale')
  class Sale {
    @PrimaryColumn('integer') id: number;
    @Column('integer', { nullable: true }) customerId: number | null;
    @Column('date') day: string;
    @Column('integer') amount: number;
    @Column('boolean', { default: false }) isVoid: boolean;
    @Computed({ dependsOn: ['day'], store: TEXT }) get monthName(): string {
      return this.day.slice(0, 7);
    }
    @ManyToOne(() => Month, (month) => month.sales, UNENFORCED)
    @JoinColumn([
      { name: 'customerId', referencedColumnName: 'customerId' },
      { name: 'monthName', referencedColumnName: 'name' },
    ])
    month: Month;
  }
  return { Year, Month, Sale };
}

const sell = (id: number, day: string, amount: number, customer: number | null = 1) =>
  `INSERT INTO sale (id, day, amount, "customerId") VALUES (${id}, '${day}', ${amount}, ${customer})`;

describeEachDatabase('insertMissing', (database) => {
  const { Year, Month, Sale } = entitiesFor(true);
  const db = useEntities(database, [Year, Month, Sale]);
  const months = async () =>
    (await db.place.bare('SELECT * FROM summary ORDER BY "customerId", name')).map(
      ({ customerId, name, label }) => `${customerId} ${name}: ${label}`,
    );

  test('inserts each owner that a counted row names, with its defaults, and never deletes one', async () => {
    await db.manager.save(Sale, [
      { id: 1, customerId: 1, day: '2026-01-05', amount: 5 },
      { id: 2, customerId: 1, day: '2026-01-06', amount: 7 },
      { id: 3, customerId: 2, day: '2026-01-06', amount: 1, isVoid: true },
      { id: 4, customerId: null, day: '2026-01-06', amount: 1 },
    ]);
    expect(await months()).toEqual(['1 2026-01: 12 in 2']);
    expect(await db.manager.find(Month)).toMatchObject([
      { remark: 'unread', createdAt: expect.anything() },
    ]);

    await db.manager.update(Sale, [1, 2], { day: '2027-03-01' });
    await db.manager.update(Sale, 3, { isVoid: false });
    expect(await months()).toEqual([
      '1 2026-01: 0 in 0',
      '1 2027-03: 12 in 2',
      '2 2026-01: 1 in 1',
    ]);
    expect(await db.stored(Year, 'total', 'name')).toEqual({ 2026: 1, 2027: 12 });
  });

  test('brings back a deleted owner that rows still name', async () => {
    await db.manager.query(sell(1, '2026-01-05', 5));
    await db.manager.insert(Month, { customerId: 9, name: '2026-09' });
    await db.manager.query('DELETE FROM summary');
    expect(await months()).toEqual(['1 2026-01: 5 in 1']);
    await db.manager.clear(Month);
    expect(await months()).toEqual(['1 2026-01: 5 in 1']);
  });

  test("follows another program's rows", async () => {
    await db.place.bare(sell(1, '2026-01-05', 5));
    expect(await flush(db.dataSource)).toMatchObject({ pending: 0, setAside: [] });
    expect(await months()).toEqual(['1 2026-01: 5 in 1']);
  });

  test('has verify report a missing owner, and rebuild insert it', async () => {
    await db.manager.query(sell(1, '2026-01-05', 5));
    await unseen(db, 'DELETE FROM summary');
    expect((await verify(db.dataSource, { entity: Month })).mismatches).toMatchObject([
      {
        id: { customerId: 1, name: '2026-01' },
        field: 'total',
        error: expect.stringContaining("doesn't exist"),
      },
    ]);
    await rebuild(db.dataSource);
    expect(await months()).toEqual(['1 2026-01: 5 in 1']);
  });

  test.each([undefined, 'background' as const])(
    'fills the table when a migration turns it on, with backfill: %s',
    async (backfill) => {
      const place = await database.create();
      const before = await place.open(Object.values(entitiesFor(false)));
      await before.query(
        `${numbers(1200)} INSERT INTO sale (id, day, amount, "customerId") SELECT i, '2026-01-05', 2, i FROM numbers`,
      );
      await before.destroy();
      await flush(await place.open([Year, Month, Sale], { computed: { backfill } }));
      expect(
        await place.bare(
          `SELECT id FROM sale LEFT JOIN summary USING ("customerId") WHERE coalesce(label, '') <> '2 in 1'`,
        ),
      ).toEqual([]);
      expect(await place.bare('SELECT * FROM year')).toEqual([{ name: '2026', total: 2400 }]);
    },
  );

  if (database.name === 'sqlite') return;

  test('has both rows counted when two transactions name the same new owner', async () => {
    let seen: number;
    const error = await race(
      db.dataSource,
      (manager) => manager.query(sell(1, '2026-01-05', 5)),
      async (manager) => {
        await manager.query(sell(2, '2026-01-06', 7));
        seen = (await manager.find(Month))[0].total;
      },
    );
    expect([error, seen, await months()]).toEqual([undefined, 12, ['1 2026-01: 12 in 2']]);
  });
});
