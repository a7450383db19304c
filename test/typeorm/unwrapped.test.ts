import { inspect } from 'node:util';
import { IsOptional, Max } from 'class-validator';
import * as orm from 'typeorm';
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { Computed, Reactive, Rollup, decimal, withComputed } from 'typeorm-computed';

// This file has one test, because its first run must come before anything in the process is wrapped.

@Reactive()
class Address {
  @Column('text', { default: 'Oslo' }) city: string;
  @Column('integer', { nullable: true }) @IsOptional() @Max(9) floor: number;
}

@Entity()
@orm.Tree('closure-table')
@Reactive()
class Shop {
  @PrimaryGeneratedColumn() id: number;
  @Column('integer', { default: 1 }) @Max(5) stars: number;
  @Column(() => Address) address: Address;
  @orm.TreeParent() parent: Shop;
  @orm.TreeChildren() children: Shop[];
  @orm.OneToMany(() => Item, (item) => item.shop, { lazy: true }) items: Promise<Item[]>;
  @Computed()
  get label(): string {
    return '*'.repeat(this.stars);
  }
}

@Entity()
@Reactive()
class Shelf extends orm.BaseEntity {
  @orm.PrimaryColumn('integer') id: number;
  @orm.OneToMany(() => Item, (item) => item.shelf) items: Item[];
}

const upperCase = {
  to: (text) => text?.toUpperCase?.() ?? text,
  from: (text) => text?.toLowerCase(),
};

@Entity()
class Item {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { nullable: true, transformer: upperCase }) code: string;
  @Column(decimal(6, 2)) price: unknown;
  @Column('integer', { nullable: true }) shelfId: number;
  @orm.ManyToOne(() => Shelf, (shelf) => shelf.items, { cascade: true }) shelf: Shelf;
  @orm.ManyToOne(() => Shop, (shop) => shop.items) shop: Shop;
  @orm.VersionColumn() version: number;
}

/** Only the wrapped data source has this one, which makes it apply the patches for stored fields. */
@Entity()
class Label {
  @orm.PrimaryColumn('integer') id: number;
  @orm.ManyToOne(() => Item) item: Item;
  @Rollup({ sum: 'item.price', store: decimal(10, 2) }) price: unknown;
}

/** Each script works on what the earlier ones left. */
const SCRIPTS: Record<string, (manager: orm.EntityManager) => unknown> = {
  'save a tree': async (m) => {
    const parent = await m.save(m.create(Shop, { stars: 2, address: { floor: 1 } }));
    return m.save(Object.assign(new Shop(), { parent }));
  },
  'save with a cascade': (m) =>
    m.save(Item, { code: 'a', price: '0.004', shelf: { id: 1 }, shop: { id: 1 } }),
  'save in chunks': (m) =>
    m.save(Item, [{ price: 2, shelfId: 1 }, { price: 3 }], { chunk: 1, listeners: false }),
  'save a part': (m) => m.save(Shop, { id: 1, stars: 3 }, { transaction: false }),
  'save nothing new': async (m) => m.save(await m.findOneBy(Item, { id: 1 })),
  reload: async (m) => {
    Shelf.useDataSource(m.connection);
    const shelf = Shelf.create({ id: 1 });
    await shelf.reload();
    return shelf;
  },
  'find by a relation': (m) => m.findBy(Item, { shelf: { id: 1 } }),
  'create against a rule': (m) => m.create(Shop, { stars: 8, address: { floor: 20 } }),
  preload: (m) => m.preload(Item, { id: 1, code: 'b', shop: { id: 2 } }),
  'insert an entity': (m) => m.insert(Item, m.create(Item, { price: 4 })),
  'insert an overflow': (m) => m.insert(Item, { price: 1e9 }),
  upsert: (m) => m.upsert(Item, { id: 2, price: 5 }, ['id']),
  'find by operators': (m) =>
    m.findBy(Item, [{ price: orm.LessThan(0.001) }, { code: orm.In(['z']) }]),
  'find by nested operators': (m) => m.findBy(Item, { price: orm.Not(orm.Between(0.001, 4.999)) }),
  'find by queries': (m) =>
    m.find(Item, { relations: { shop: true }, relationLoadStrategy: 'query' }),
  'find trees': (m) => m.getTreeRepository(Shop).findTrees(),
  'find ancestors': async (m) =>
    m.getTreeRepository(Shop).findAncestorsTree(await m.findOneBy(Shop, { id: 2 })),
  'load lazily': async (m) => {
    const shop = await m.findOneBy(Shop, { id: 1 });
    return [await shop.items, shop, shop.label];
  },
  'roll back': (m) =>
    m.transaction(async (inner) => {
      await inner.delete(Item, 1);
      throw new Error('undo');
    }),
  remove: async (m) => m.remove(await m.findOneBy(Item, { id: 3 })),
  'save against a rule': (m) => m.save(Shop, { id: 2, stars: 6 }),
  'update against a rule': (m) => m.update(Shop, 2, { address: { floor: 50 } }),
  'load against a rule': (m) => m.find(Shop),
  'read the schema': (m) => m.query('SELECT sql FROM sqlite_master'),
};

const show = (value: unknown) => inspect(value, { depth: 8, maxArrayLength: null });

/** Opens a data source, and returns a function that runs the scripts and reports all that it saw. */
async function open(wrap = (db: DataSource) => db, more = []) {
  let log: string[] = [];
  const db = wrap(
    new DataSource({
      type: 'better-sqlite3',
      database: ':memory:',
      entities: [Shop, Shelf, Item, ...more],
      synchronize: true,
      verbose: (sql) => log.push(String(sql)),
    }),
  );
  await db.initialize();
  const events = [
    'Insert',
    'Update',
    'Remove',
    'TransactionStart',
    'TransactionCommit',
    'TransactionRollback',
  ]
    .flatMap((name) => [`before${name}`, `after${name}`])
    .concat('afterLoad');
  const listener = (name: string) => (event) =>
    void log.push(`${name} ${show(name === 'afterLoad' ? event : event.entity)}`);
  db.subscribers.push(Object.fromEntries(events.map((name) => [name, listener(name)])));

  return async () => {
    const seen: Record<string, string[]> = { 'start-up': log };
    for (const [name, script] of Object.entries(SCRIPTS)) {
      log = seen[name] = [];
      try {
        const result = await script(db.manager);
        log.push(show(result), JSON.stringify(result));
      } catch (error) {
        log.push(`threw ${error}`);
      }
    }
    log = [];
    await db.destroy();
    return seen;
  };
}

test('a data source that is not wrapped is the same before and after another one is', async () => {
  const before = await (await open())();
  const decorators = show(orm.getMetadataArgsStorage());
  const openedEarlier = await open();

  const wrapped = await (await open(withComputed, [Label]))();
  expect(wrapped['save against a rule'].at(-1)).toMatch(/^threw ValidationFailedError/);
  expect(before['save against a rule'].at(-1)).not.toMatch(/^threw/);
  const failing = Object.keys(before).filter((name) => before[name].at(-1).startsWith('threw'));
  // Only these scripts end in an error. A class's own decorators apply on any data source.
  expect(failing).toEqual([
    'create against a rule',
    'insert an overflow',
    'roll back',
    'load against a rule',
  ]);

  expect(await openedEarlier()).toEqual(before);
  expect(await (await open())()).toEqual(before);
  expect(show(orm.getMetadataArgsStorage())).toBe(decorators);
});
