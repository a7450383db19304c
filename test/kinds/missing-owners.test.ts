import {
  Check,
  Column,
  Entity,
  JoinColumn,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type RelationOptions,
} from 'typeorm';
import { ComputeError, Computed, Rollup, Running, flush, rebuild, status } from 'typeorm-computed';
import { INTEGER, TEXT } from '../shapes/fixture';
import { describeEachDatabase } from '../support/databases';

const UNENFORCED = { createForeignKeyConstraints: false };
const DEFERRED = { deferrable: 'INITIALLY DEFERRED' } as const;

function entitiesFor(rollup: object = {}, relation: RelationOptions = UNENFORCED) {
  @Entity('month')
  @Check('length(name) = 3')
  class Month {
    @PrimaryColumn('text') name: string;
    @OneToMany(() => Sale, (sale) => sale.month) sales: Sale[];
    @Rollup({ sum: 'sales.amount', insertMissing: true, store: INTEGER, ...rollup })
    readonly total: number;
  }

  @Entity('shop')
  class Shop {
    @PrimaryColumn('integer') id: number;
    @Column('boolean') isOpen: boolean;
  }

  @Entity('sale')
  class Sale {
    @PrimaryColumn('integer') id: number;
    @Column('integer') amount: number;
    @ManyToOne(() => Shop) shop: Shop;
    @ManyToOne(() => Month, (month) => month.sales, relation)
    @JoinColumn({ name: 'name' })
    month: Month;
    @OneToMany(() => Tip, (tip) => tip.sale) tips: Tip[];
  }

  @Entity('tip')
  class Tip {
    @PrimaryColumn('integer') id: number;
    @Column('integer') amount: number;
    @ManyToOne(() => Sale, (sale) => sale.tips) sale: Sale;
  }
  return [Month, Shop, Sale, Tip];
}

function foldersFor(parentOf: (path: string) => string | null) {
  @Entity('folder')
  class Folder {
    @PrimaryColumn('text') path: string;
    @Column('integer', { default: 0 }) own: number;
    @Computed({ dependsOn: ['path'], store: TEXT }) get parentPath(): string | null {
      return parentOf(this.path);
    }
    @ManyToOne(() => Folder, (folder) => folder.children, UNENFORCED)
    @JoinColumn({ name: 'parentPath' })
    parent: Folder;
    @OneToMany(() => Folder, (folder) => folder.parent) children: Folder[];
    @Rollup({ sum: 'children.size', insertMissing: true, store: INTEGER }) readonly below: number;
    @Computed({ dependsOn: ['own', 'below'], store: INTEGER }) get size(): number {
      return this.own + this.below;
    }
  }
  return [Folder];
}

const SELL = 'INSERT INTO sale (id, amount, name) VALUES';
const MONTHS = 'SELECT name, total FROM month ORDER BY 1';

describeEachDatabase('a missing owner', (database) => {
  test('is inserted when a change on the far side of the filter makes a row count', async () => {
    const place = await database.create();
    const dataSource = await place.open(entitiesFor({ where: { shop: { isOpen: true } } }));
    await dataSource.query('INSERT INTO shop (id, "isOpen") VALUES (1, false), (2, false)');
    await dataSource.query(
      `INSERT INTO sale (id, amount, name, "shopId") VALUES (1, 5, 'jan', 1), (2, 7, 'feb', 2)`,
    );
    await dataSource.query('UPDATE shop SET "isOpen" = true WHERE id = 1');
    expect(await place.bare(MONTHS)).toEqual([{ name: 'jan', total: 5 }]);
    await place.bare('UPDATE shop SET "isOpen" = true WHERE id = 2');
    await flush(dataSource);
    expect(await place.bare(MONTHS)).toContainEqual({ name: 'feb', total: 7 });
  });

  test('is inserted before a deferred foreign key is checked, on a path of two joins', async () => {
    const dataSource = await database.open(entitiesFor({ sum: 'sales.tips.amount' }, DEFERRED));
    await dataSource.transaction(async (manager) => {
      await manager.query(`${SELL} (1, 100, 'jan')`);
      await manager.query('INSERT INTO tip (id, amount, "saleId") VALUES (1, 5, 1)');
    });
    expect(await dataSource.query(MONTHS)).toEqual([{ name: 'jan', total: 5 }]);
  });

  test('would come too late for a foreign key under eventual consistency', async () => {
    await expect(
      database.open(entitiesFor({}, DEFERRED), { computed: { consistency: 'eventual' } }),
    ).rejects.toThrow(/Month\.total: .* Sale\.month\. .*createForeignKeyConstraints: false/);
  });

  test('fails the write if the database refuses it', async () => {
    const dataSource = await database.open(entitiesFor());
    const write = dataSource.query(`${SELL} (1, 5, 'jan'), (2, 1, 'january')`);
    await expect(write).rejects.toThrow(ComputeError);
    await expect(write).rejects.toThrow(/row 'january' .* can't be inserted: .*check constraint/i);
    expect(await dataSource.query('SELECT id FROM sale')).toEqual([]);
  });

  test("is set aside if another program's row names one that the database refuses", async () => {
    const place = await database.create();
    const dataSource = await place.open(entitiesFor());
    await place.bare(`${SELL} (1, 1, 'january'), (2, 10, 'jan')`);
    await dataSource.query(`${SELL} (3, 2, 'jan')`);
    await expect(rebuild(dataSource)).rejects.toThrow(/row 'january'/);
    expect(await flush(dataSource)).toMatchObject({
      pending: 0,
      setAside: [{ id: 'january', field: 'total', error: expect.stringContaining('inserted') }],
    });
    expect(await place.bare(MONTHS)).toEqual([{ name: 'jan', total: 12 }]);

    await dataSource.query(`UPDATE sale SET name = 'jan'`);
    expect((await status(dataSource)).setAside).toEqual([]);
    expect(await place.bare(MONTHS)).toEqual([{ name: 'jan', total: 13 }]);
  });

  test("doesn't keep a backfill from ending if the database refuses it", async () => {
    const place = await database.create();
    const before = await place.open(entitiesFor({ insertMissing: false }));
    await before.query(`${SELL} (1, 1, 'january'), (2, 10, 'jan')`);
    const after = await place.open(entitiesFor(), { computed: { backfill: 'background' } });
    expect(await flush(after)).toMatchObject({ pending: 0, setAside: [{ id: 'january' }] });
    expect(await place.bare(MONTHS)).toEqual([{ name: 'jan', total: 10 }]);
  });

  test('is inserted once for a day, however that is spelled', async () => {
    @Entity('day')
    class Day {
      @PrimaryColumn('date') name: string;
      @OneToMany(() => Sale, (sale) => sale.day) sales: Sale[];
      @Rollup({ count: 'sales', insertMissing: true }) readonly size: number;
    }

    @Entity('sale')
    class Sale {
      @PrimaryColumn('integer') id: number;
      @Column('integer') amount: number;
      @ManyToOne(() => Day, (day) => day.sales, UNENFORCED) @JoinColumn({ name: 'name' }) day: Day;
    }
    const dataSource = await database.open([Day, Sale]);
    await dataSource.query(`${SELL} (1, 1, '2026-03-01')`);
    const write = dataSource.query(`${SELL} (2, 1, '2026-03-01 10:00:00')`);
    // PostgreSQL keeps only the day, but SQLite would keep the text.
    if (database.name === 'sqlite') await expect(write).rejects.toThrow(/not in the spelling/);
    else await write;
    expect(await dataSource.manager.count(Day)).toBe(1);
  });

  test('comes back at every level of a tree', async () => {
    const dataSource = await database.open(foldersFor((path) => path.slice(0, -1) || null));
    await dataSource.query(`INSERT INTO folder (path, own) VALUES ('abcd', 5), ('ae', 2)`);
    await dataSource.query('DELETE FROM folder WHERE own = 0');
    const folders = await dataSource.query('SELECT path, size FROM folder ORDER BY 1');
    expect(folders.map(({ path, size }) => path + size)).toEqual([
      'a7',
      'ab5',
      'abc5',
      'abcd5',
      'ae2',
    ]);
  });

  test('fails the write if each new one names another without end', async () => {
    const dataSource = await database.open(foldersFor((path) => String(Number(path) + 1)));
    await expect(dataSource.query(`INSERT INTO folder (path) VALUES ('0')`)).rejects.toThrow(
      /each new owner names another/,
    );
  });

  test("can move a new row to another running total, and out of the first one's", async () => {
    @Entity('customer')
    class Customer {
      @PrimaryColumn('text') name: string;
      @OneToMany(() => Sale, (sale) => sale.customer) sales: Sale[];
      @Rollup({ sum: 'sales.amount', insertMissing: true, store: INTEGER }) readonly total: number;
    }

    @Entity('sale')
    class Sale {
      @PrimaryColumn('integer') id: number;
      @Column('integer') amount: number;
      @ManyToOne(() => Customer, (customer) => customer.sales, UNENFORCED)
      @JoinColumn({ name: 'name' })
      customer: Customer | null;
      @Computed({ dependsOn: ['customer.total'], store: TEXT }) get tier(): string {
        return (this.customer?.total ?? 0) >= 100 ? 'gold' : 'plain';
      }
      @Running({ sum: 'amount', per: 'tier', order: { id: 'ASC' }, store: INTEGER })
      readonly soFar: number;
    }
    const dataSource = await database.open([Customer, Sale]);
    await dataSource.query(`${SELL} (1, 1, 'a'), (3, 2, 'a')`);
    await dataSource.query(`${SELL} (2, 500, 'b')`);
    const sales = await dataSource.manager.find(Sale, { order: { id: 'ASC' } });
    expect(sales.map(({ soFar }) => soFar)).toEqual([1, 500, 3]);
  });
});
