import * as orm from 'typeorm';
import { Column, DataSource, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import ts from 'typescript';
import * as library from 'typeorm-computed';
import { DefinitionError, Rollup, decimal, flush, verify, withComputed } from 'typeorm-computed';
import { describeEachDatabase, sqlite } from '../support/databases';
import { Book, Shelf } from './shop';

async function expectRefusal(attempt: Promise<unknown>, message: RegExp) {
  await expect(attempt).rejects.toThrow(DefinitionError);
  await expect(attempt).rejects.toThrow(message);
}

describeEachDatabase('a @Column beside a stored field', (database) => {
  /** The decorators are applied in the order given, and TypeORM uses the first. */
  function entitiesWith(...decorators: PropertyDecorator[]) {
    @Entity()
    class Bill {
      @PrimaryGeneratedColumn() id: number;
      @Column('text', { nullable: true }) note: string;
      @OneToMany(() => Item, (item) => item.bill) items: Item[];
      declare total: unknown;
    }
    @Entity()
    class Item {
      @PrimaryGeneratedColumn() id: number;
      @Column(decimal(8, 2)) price: unknown;
      @ManyToOne(() => Bill, (bill) => bill.items) bill: orm.Relation<Bill>;
    }
    for (const decorate of decorators) decorate(Bill.prototype, 'total');
    return [Bill, Item] as const;
  }
  const sum = () => Rollup({ sum: 'items.price' as string, store: decimal(8, 2) });
  const nullable = true;

  test.each([
    [{ type: 'integer', nullable }, /the type is (integer|decimal|numeric) in one/],
    [{ ...decimal(8, 0), nullable }, /"scale" is \d in one/],
    [{ ...decimal(4, 2), nullable }, /"precision" is \d in one/],
  ] as const)('is refused, above or below, as %j', async (options, message) => {
    await expectRefusal(database.open([...entitiesWith(Column(options), sum())]), message);
    await expectRefusal(
      database.open([...entitiesWith(sum(), Column(options))]),
      /^Bill.total has two declarations of its column that disagree/,
    );
  });

  test.each([
    [[Column('decimal', { precision: 8, scale: 2, nullable }), sum()], /transformers differ/],
    [[sum(), Column({ ...decimal(8, 2), name: 'sum' })], /"name" is sum in one and total/],
    [[Rollup({ count: 'items' as string }), Column('integer', { name: 'n' })], /"name" is n/],
    [[sum(), Column({ ...decimal(8, 2), select: false })], /"select" is false/],
    [[Column(decimal(8, 2)), sum()], /NOT NULL with no default/],
  ])('is refused when part of it would be ignored, or break: %#', async (decorators, message) => {
    await expectRefusal(database.open([...entitiesWith(...decorators)]), message);
  });

  test('is refused on a base class too', async () => {
    @Entity()
    class Counted {
      @PrimaryGeneratedColumn() id: number;
      @ManyToOne(() => Shelf) shelf: Shelf;
      @Column('text', { nullable }) books: unknown;
    }
    @Entity()
    class Heir extends Counted {
      @Rollup({ count: 'shelf.books', store: { type: 'integer' } }) declare books: number;
    }
    await expectRefusal(database.open([Heir, Shelf, Book]), /Heir.books has two declarations/);
  });

  test.each([
    [[Column({ ...decimal(8, 2), default: 0 }), sum()], '0.3'],
    [[sum(), Column(decimal(8, 2))], '0.3'],
    [[Column('smallint', { default: 0 }), Rollup({ count: 'items' as string })], '2'],
  ])('works if it agrees, and is never written: %#', async (decorators, expected) => {
    const [Bill, Item] = entitiesWith(...decorators);
    const { manager } = await database.open([Bill, Item]);
    const bill = await manager.save(manager.create(Bill, { total: 7 }));
    await manager.insert(
      Item,
      ['0.10', '0.20'].map((price) => ({ price, bill })),
    );
    await manager.save(Bill, { id: bill.id, note: 'a', total: 9 });
    expect(String((await manager.findOneBy(Bill, { id: bill.id })).total)).toBe(expected);
  });
});

describe('a relation with no owning side', () => {
  type Decorators = (other: () => unknown) => PropertyDecorator;
  function open(near: Decorators, far: Decorators) {
    @Entity()
    class Dish {
      @PrimaryGeneratedColumn() id: number;
      @far(() => Spice) spices: unknown;
    }
    @Entity()
    class Spice {
      @PrimaryGeneratedColumn() id: number;
      @near(() => Dish) dishes: unknown;
      @Rollup({ count: 'dishes' }) uses: number;
    }
    return sqlite.open([Dish, Spice]);
  }

  test.each([
    ['ManyToMany', /^Spice.uses: Spice.dishes names no inverse side and has no @JoinTable/],
    ['OneToMany', /^Spice.uses: Spice.dishes names no inverse side, so/],
    ['OneToOne', /^Spice.uses: Spice.dishes names no inverse side and has no @JoinColumn/],
  ])('is refused where @%s names no inverse', async (kind, message) => {
    const opening = open(orm[kind], (other) =>
      orm[kind === 'OneToMany' ? 'ManyToOne' : kind](other, 'dishes'),
    );
    await expectRefusal(opening, message);
  });

  test('is refused where neither side joins', async () => {
    const side = (inverse) => (other) => orm.ManyToMany(other, inverse);
    await expectRefusal(
      open(side('spices'), side('dishes')),
      /neither Spice.dishes nor Dish.spices has @JoinTable/,
    );
  });
});

test.each([
  ['@Reactive()', '@Reactive() class A {}'],
  ['@Rollup()', "class A { @Rollup({ count: 'lines' }) size }"],
  ['@Computed()', 'class A { @Computed() get size() { return 1 } }'],
  ['@Memo()', 'class A { @Memo() size() { return 1 } }'],
])('%s says when experimentalDecorators is off', (name, source) => {
  const compilerOptions = { target: ts.ScriptTarget.ES2022 };
  const { outputText } = ts.transpileModule(source, { compilerOptions });
  const run = () => new Function(...Object.keys(library), outputText)(...Object.values(library));
  expect(run).toThrow(`${name} on '`);
  expect(run).toThrow('Set "experimentalDecorators": true');
});

test('@Reactive without its parentheses says so', () => {
  expect(() => library.Reactive(class Crate {} as never)).toThrow(/parentheses, on Crate/);
});

describeEachDatabase('a forgotten withComputed', (database) => {
  const entities = [Shelf, Book];
  const REMEDY = /^Shelf.size is a stored field.*Wrap it in withComputed\(\)/;
  let unwrapped: DataSource;
  afterEach(() => unwrapped.isInitialized && unwrapped.destroy());

  async function open() {
    const place = await database.create();
    const wrapped = await place.open(entities);
    await wrapped.manager.save(new Shelf());
    unwrapped = await new DataSource({ ...place.options, entities }).initialize();
    return wrapped;
  }

  test('is logged at start-up, stops the first save, and can then be added', async () => {
    const { options } = await database.create();
    unwrapped = new DataSource({ ...options, entities, synchronize: true });
    const logged: unknown[] = [];
    unwrapped.logger.log = (level, message) => void (level === 'warn' && logged.push(message));
    await unwrapped.initialize();
    expect(logged).toEqual([expect.stringMatching(/Shelf.size is a stored field.*withComputed/)]);
    await expectRefusal(unwrapped.manager.save(new Shelf()), REMEDY);

    await unwrapped.destroy();
    await withComputed(unwrapped).initialize();
    await unwrapped.manager.save(new Shelf());
    expect(await unwrapped.manager.find(Shelf)).toMatchObject([{ size: 0 }]);
    expect((await unwrapped.driver.createSchemaBuilder().log()).upQueries).toEqual([]);
  });

  test('stops migration:generate, and loading or saving a stored field', async () => {
    const wrapped = await open();
    await expectRefusal(unwrapped.driver.createSchemaBuilder().log(), REMEDY);
    await expectRefusal(unwrapped.manager.find(Shelf), REMEDY);
    await expectRefusal(unwrapped.manager.save(new Shelf()), REMEDY);
    expect(await wrapped.manager.count(Shelf)).toBe(1);
  });

  test('still lets a script write as another program, and run migrations', async () => {
    const wrapped = await open();
    await unwrapped.runMigrations();
    await unwrapped.manager.save(Book, { shelf: { id: 1 } });
    await flush(wrapped);
    expect(await wrapped.manager.find(Shelf)).toMatchObject([{ size: 1 }]);
  });
});

describe('no error advises withComputed() where it is in use', () => {
  const options = { type: 'better-sqlite3', database: ':memory:', synchronize: true } as const;
  const entities = [Shelf, Book];

  async function saveOn(db: DataSource) {
    await db.initialize();
    await db.manager.save(new Shelf()).finally(() => db.destroy());
  }

  async function expectOtherRemedy(attempt: Promise<unknown>, message: RegExp) {
    await expectRefusal(attempt, message);
    await expect(attempt).rejects.not.toThrow(/withComputed/);
  }

  test('for a manager in place of the data source', async () => {
    const { manager } = await sqlite.open(entities);
    await expectOtherRemedy(
      verify(manager as never),
      /Expected a DataSource, not \[\w*EntityManager\]/,
    );
  });

  test('for options that came after the constructor', async () => {
    const db = new DataSource({ ...options }).setOptions(withComputed({ ...options, entities }));
    await expectOtherRemedy(saveOn(db), /not to setOptions\(\)/);
  });

  test('for a second copy of the package', async () => {
    let other: typeof library;
    jest.doMock('typeorm', () => orm);
    jest.isolateModules(() => (other = jest.requireActual('typeorm-computed')));
    jest.dontMock('typeorm');
    expect(other.withComputed).not.toBe(withComputed);
    const db = other.withComputed(new DataSource({ ...options, entities }));
    await expectOtherRemedy(saveOn(db), /another copy of typeorm-computed/);
  });

  test('for an assignment to a stored field', () => {
    @library.Reactive()
    class Crate {
      @Rollup({ count: 'books' as string }) size: number;
    }
    expect(() => (new Crate().size = 1)).toThrow(
      /^Crate.size is computed. Change the rows that it aggregates.$/,
    );
  });
});
