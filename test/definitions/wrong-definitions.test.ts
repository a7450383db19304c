import {
  Column,
  DataSource,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  Raw,
  VirtualColumn,
} from 'typeorm';
import {
  Computed,
  DefinitionError,
  Reactive,
  Rollup,
  Running,
  decimal,
  verify,
  withComputed,
} from 'typeorm-computed';
import { createTestDataSource } from 'typeorm-computed/testing';
import { describePostgres } from '../support/databases';

const INTEGER = { type: 'integer' };
const getter = (...dependsOn: string[]) =>
  Computed({ dependsOn, store: INTEGER } as never) as MethodDecorator;
const rollup = (options: object) =>
  Rollup({ store: INTEGER, ...options } as never) as PropertyDecorator;
const running = (options: object) =>
  Running({
    sum: 'discount',
    order: { id: 'ASC' },
    store: INTEGER,
    ...options,
  } as never) as PropertyDecorator;

interface Parts {
  total?: PropertyDecorator;
  first?: MethodDecorator;
  second?: MethodDecorator;
  read?: (order) => unknown;
}

/** A sound pair of entities, but for the parts given. */
function entitiesWith({
  total = rollup({ sum: 'lines.amount' }),
  first = getter('id'),
  second = getter('id'),
  read = () => 1,
}: Parts) {
  @Entity('purchase')
  @Reactive()
  class Order {
    @PrimaryColumn('integer') id: number;
    @Column('integer', { default: 0 }) discount: number;
    @VirtualColumn('integer', { query: () => 'SELECT 1' }) one: number;
    @OneToMany(() => Line, (line) => line.order) lines: Line[];
    @OneToMany(() => Line, (line) => line.order, { lazy: true }) later: Promise<Line[]>;
    @total readonly total: number;
    @first get first() {
      return read(this);
    }
    @second get second() {
      return 2;
    }
    @Computed() get cached() {
      return this.discount;
    }
  }

  @Entity()
  class Line {
    @PrimaryColumn('integer') id: number;
    @Column('integer') amount: number;
    @Column('text', { default: '' }) note: string;
    @Column('boolean', { default: true }) posted: boolean;
    @ManyToOne(() => Order, (order) => order.lines) order: Order;
  }
  return [Order, Line];
}

async function expectRefusal(attempt: Promise<unknown>, message: RegExp) {
  await expect(attempt).rejects.toThrow(DefinitionError);
  await expect(attempt).rejects.toThrow(message);
}

describe('initialize() refuses', () => {
  test.each<[string, Parts, RegExp]>([
    [
      'an unknown column',
      { total: rollup({ sum: 'lines.amuont' }) },
      /^Order\.total.*'amuont'.*Did you mean 'amount'/,
    ],
    [
      'an unknown relation',
      { first: getter('line.amount') },
      /^Order\.first.*Did you mean 'lines'/,
    ],
    ['a name like no other', { first: getter('zzzzzzzzzzzz') }, /Use one of: .*discount/],
    ['a path past a column', { first: getter('discount.rate') }, /past the column Order\.discount/],
    [
      'a loop within a row',
      { first: getter('second'), second: getter('first') },
      /Order\.first → Order\.second → Order\.first/,
    ],
    ['a field that reads itself', { first: getter('first') }, /Order\.first → Order\.first/],
    [
      'a sum over text',
      { total: rollup({ sum: 'lines.note' }) },
      /^Order\.total.*sum of 'lines.note', a text column. Name a numeric/,
    ],
    [
      'a maximum of booleans',
      { total: rollup({ max: 'lines.posted' }) },
      /^Order\.total.*boolean column/,
    ],
    [
      'a sum kept as text',
      { total: rollup({ sum: 'lines.amount', store: { type: 'text' } }) },
      /Give 'store' a numeric type/,
    ],
    [
      'text kept as a number',
      { total: rollup({ min: 'lines.note' }) },
      /Give 'store' the type text/,
    ],
    ['a sum of its own row', { total: rollup({ sum: 'discount' }) }, /Give it a related column/],
    ['a count of a column', { total: rollup({ count: 'lines.amount' }) }, /Give it a relation/],
    [
      'a dependsOn on a relation',
      { first: getter('lines') },
      /^Order\.first.*relation, not a column.*'lines\.id'/,
    ],
    [
      'a dependsOn on an unstored getter',
      { first: getter('cached') },
      /Order\.cached is not a column. Name the columns/,
    ],
    ['a dependsOn on a virtual column', { first: getter('one') }, /@VirtualColumn/],
    ['a getter over a lazy relation', { first: getter('later.amount') }, /lazy relation/],
    [
      'a filter on an unknown column',
      { total: rollup({ count: 'lines', where: { psted: true } }) },
      /where.*Did you mean 'posted'/,
    ],
    [
      'a filter on undefined',
      { total: rollup({ count: 'lines', where: { note: undefined } }) },
      /'note' is compared with undefined/,
    ],
    [
      'a filter in raw SQL',
      { total: rollup({ count: 'lines', where: { note: Raw('1') } }) },
      /'raw' operator/,
    ],
    [
      'a filter through a to-many relation',
      { total: rollup({ count: 'lines', where: { order: { lines: { amount: 1 } } } }) },
      /'lines' holds many rows.*some: 'lines'/,
    ],
    [
      'a filter on an unknown far column',
      { total: rollup({ count: 'lines', where: { order: { discont: 1 } } }) },
      /Did you mean 'discount'/,
    ],
    [
      'a last without an order',
      { total: rollup({ last: 'lines.amount' }) },
      /Order\.total needs "order" beside "last"/,
    ],
    [
      'an order on a sum',
      { total: rollup({ sum: 'lines.amount', order: { id: 'ASC' } }) },
      /has no option "order"/,
    ],
    [
      'an unknown direction',
      { total: rollup({ first: 'lines.amount', order: { id: 'UP' } }) },
      /order: 'id' has the direction 'UP'/,
    ],
    [
      'an order without a direction',
      { total: rollup({ first: 'lines.amount', order: { id: undefined } }) },
      /order names no column/,
    ],
    [
      'an order through a relation',
      { total: rollup({ first: 'lines.amount', order: { order: { discount: 'ASC' } } }) },
      /order: 'order' is not a column of Line.*order by that/,
    ],
    [
      'an every without a filter',
      { total: rollup({ every: 'lines' }) },
      /needs "where" beside "every"/,
    ],
    [
      'a some kept as a number',
      { total: rollup({ some: 'lines' }) },
      /Give 'store' the type boolean/,
    ],
    [
      'a first boolean kept as a number',
      { total: rollup({ first: 'lines.posted', order: { id: 1 } }) },
      /Give 'store' the type boolean/,
    ],
    [
      'a list kept as text with no separator',
      { total: rollup({ list: 'lines.note', store: { type: 'text' } }) },
      /a JSON or array type, or add a 'separator'/,
    ],
    [
      'a list in an array of another kind of time',
      { total: rollup({ list: 'lines.note', store: { type: 'date', array: true } }) },
      /Give 'store' an array of text, or a JSON type/,
    ],
    [
      'a limit of no values',
      { total: rollup({ list: 'lines.note', limit: 0 }) },
      /invalid "limit"/,
    ],
    [
      'insertMissing under a foreign key',
      { total: rollup({ count: 'lines', insertMissing: true }) },
      /foreign key of Line\.order.*createForeignKeyConstraints: false/,
    ],
    ['a running total without an order', { total: running({ order: undefined }) }, /needs "order"/],
    [
      'a running sum and count in one',
      { total: running({ count: true }) },
      /either the column to add up/,
    ],
    [
      'a running total per many rows',
      { total: running({ per: 'lines' }) },
      /per: 'lines' is neither a column/,
    ],
    [
      'a running total of related rows',
      { total: running({ sum: 'lines.amount' }) },
      /sum: 'lines.amount' is not a column of Order/,
    ],
    [
      'a running total of what reads it',
      { total: running({ sum: 'first' }), first: getter('total') },
      /depends on itself/,
    ],
    [
      'a changesAt that is no function',
      {
        first: Computed({
          dependsOn: ['id'],
          store: INTEGER,
          changesAt: 5,
        } as never) as MethodDecorator,
      },
      /invalid "changesAt"/,
    ],
    [
      'a decimal too wide for SQLite',
      { total: rollup({ sum: 'lines.amount', store: decimal(16, 2) }) },
      /^Order\.total.*only 15 digits/,
    ],
  ])('%s', (_name, parts, message) =>
    expectRefusal(createTestDataSource(entitiesWith(parts)), message),
  );

  test('an unsupported database', () => {
    const dataSource = withComputed(new DataSource({ type: 'sqljs', driver: {} }));
    return expectRefusal(dataSource.initialize(), /'sqljs'. Use 'better-sqlite3' or 'postgres'/);
  });
});

describe('the first write refuses a stored getter that', () => {
  test.each<[string, Parts, RegExp]>([
    [
      'reads an undeclared column',
      { read: (order) => order.discount },
      /^Order\.first reads 'discount'.*dependsOn/,
    ],
    ['reads one through another getter', { read: (order) => order.cached }, /reads 'discount'/],
    ['reads an undeclared stored field', { read: (order) => order.second }, /reads 'second'/],
    ['reads an undeclared relation', { read: (order) => order.lines.length }, /reads 'lines'/],
    [
      'reads an undeclared related column',
      { first: getter('lines.amount'), read: (order) => order.lines[0]?.note },
      /reads 'lines\.note'/,
    ],
    ['returns a promise', { read: async () => 1 }, /Order\.first.*synchronous/],
  ])('%s', async (_name, parts, message) => {
    const dataSource = await createTestDataSource(entitiesWith(parts));
    const attempt = dataSource.transaction(async (manager) => {
      await manager.query('INSERT INTO purchase (id) VALUES (1)');
      await manager.query('INSERT INTO line (id, amount, "orderId") VALUES (1, 1, 1)');
    });
    await expectRefusal(attempt, message);
    expect(await dataSource.query('SELECT id FROM purchase')).toEqual([]);
    await dataSource.destroy();
  });
});

describe('setting up', () => {
  const inMemory = () =>
    new DataSource({
      type: 'better-sqlite3',
      database: ':memory:',
      entities: entitiesWith({}),
      synchronize: true,
    });

  test.each([
    [{ consistency: 'strong' }, /consistency is 'strong'/],
    [{ lockTimeout: -1 }, /lockTimeout is -1/],
    [{ timeout: 5 }, /no option 'timeout'/],
  ])('refuses the options %j', (options, message) => {
    expect(() => withComputed(inMemory(), options as never)).toThrow(message);
  });

  test('says which step is missing or out of order', async () => {
    await expectRefusal(verify(inMemory()), /Wrap it in withComputed/);
    await expectRefusal(verify(withComputed(inMemory())), /not initialized/);
    const early = await inMemory().initialize();
    expect(() => withComputed(early)).toThrow(/before its initialize/);
    await early.destroy();
  });

  test('a data source can be destroyed and initialized again', async () => {
    const dataSource = withComputed(inMemory());
    for (const id of [1, 2]) {
      await dataSource.initialize();
      expect(await dataSource.manager.save('Order', { id })).toMatchObject({ total: 0, first: 1 });
      await dataSource.destroy();
    }
  });
});

describePostgres('a decimal too wide for SQLite', (database) => {
  test('is accepted', async () => {
    const dataSource = await database.open(
      entitiesWith({ total: rollup({ sum: 'lines.amount', store: decimal(30, 12) }) }),
    );
    const order = await dataSource.manager.save('Order', { id: 1, total: undefined });
    expect(order.total.toFixed(12)).toBe('0.000000000000');
  });
});
