import { inspect } from 'node:util';
import { instanceToPlain, plainToInstance } from 'class-transformer';
import { validate } from 'class-validator';
import type { DataSource } from 'typeorm';
import { ScriptTarget } from 'typescript';
import { Decimal, ReadOnlyFieldError, ValidationFailedError } from 'typeorm-computed';
import { sqlite } from '../support/databases';
import { compile } from './fixtures/compile';
import type * as Shop from './fixtures/shop';

describe.each([
  ['on', { target: ScriptTarget.ES2022, useDefineForClassFields: true }],
  ['off', { target: ScriptTarget.ES2022, useDefineForClassFields: false }],
  ['off, for ES2020 with metadata', { target: ScriptTarget.ES2020, emitDecoratorMetadata: true }],
])('with useDefineForClassFields %s', (_, options) => {
  const { Item, Person, Shelf } = compile<typeof Shop>('shop.ts', options);
  const size = { width: 2, height: 3, area: 6 };
  const columns = { id: 1, name: 'nut', price: '1.5', quantity: 4, size, amount: '6' };
  let db: DataSource;
  const load = () => db.manager.findOneByOrFail(Item, { id: 1 });

  beforeAll(async () => {
    db = await sqlite.open([Item, Shelf]);
    const shelf = await db.manager.save(db.manager.create(Shelf, { name: 'top' }));
    await db.manager.save(db.manager.create(Item, { ...columns, shelf }));
  });

  it('shows the columns to JSON, with the getters that ask for it', async () => {
    expect(JSON.parse(JSON.stringify(await load()))).toEqual({ ...columns, isBulk: false });
  });

  it('shows the columns to spread and toEqual', async () => {
    const [item, twin] = [await load(), await load()];
    void item.due;
    const plain = { ...columns, price: new Decimal(1.5), amount: new Decimal(6) };
    expect({ ...item }).toEqual(plain);
    expect(Object.getOwnPropertyNames(item)).toEqual(Object.keys(item));
    expect(item).toEqual(plain);
    expect(item).toStrictEqual(twin);
    twin.name = 'bolt';
    expect(item).not.toEqual(twin);
  });

  it('can be enumerated, cloned and diffed', async () => {
    const item = await load();
    const keys = [];
    for (const key in item) keys.push(key);
    expect(keys).toEqual(Object.keys(item));
    expect(structuredClone(item.size)).toEqual(size);
    void item.due;
    expect(() => expect(item).toEqual({ ...item, name: 'bolt' })).toThrow(/"name": "nut"/);
    expect(() => expect(item).toMatchObject({ size: { area: 1 } })).toThrow(/"area": 6/);
    expect(await validate(item)).toEqual([]);
    await db.manager.update(Item, item.id, item);
    expect(await load()).toEqual(item);
  });

  it('shows the values to console.log, circular ones too', async () => {
    const text = inspect(await load(), { breakLength: Infinity, compact: true });
    for (const part of ['Item { ', "name: 'nut'", 'amount: 6', 'Size { '])
      expect(text).toContain(part);
    expect(text).not.toMatch(/Getter|Symbol/);

    const person = Object.assign(new Person(), { name: 'Ann', nickname: 'A' });
    person.friend = person;
    expect(inspect(person, { depth: null })).toBe(
      "<ref *1> Person { name: 'Ann', nickname: 'A', friend: [Circular *1] }",
    );
  });

  it('goes through class-transformer both ways', async () => {
    const item = await load();
    expect(instanceToPlain(item)).toEqual(columns);
    const copy = plainToInstance(Item, { ...columns, quantity: 10, isBulk: false });
    expect([copy.amount.toString(), copy.isBulk]).toEqual(['15', true]);
  });

  it('tracks and checks inherited, embedded and #private fields', async () => {
    const item = await load();
    expect([item.shout, item.size.area, item.due]).toEqual(['NUT', 6, 6]);
    item.name = 'bolt';
    item.size.width = 5;
    item.discount = 1;
    expect([item.shout, item.size.area, item.due]).toEqual(['BOLT', 15, 5]);
    expect(() => (item.name = '')).toThrow(ValidationFailedError);
    expect(() => (item.size.width = 0)).toThrow(ValidationFailedError);
    expect(() => (new Item().name = '')).toThrow(ValidationFailedError);
    expect(() => Object.assign(new Shelf(), { itemCount: 1 })).toThrow(ReadOnlyFieldError);
  });

  it('tracks fields that had no value when they were first read', () => {
    const [ann, bob] = [new Person(), new Person()];
    ann.name = 'Ann';
    expect(ann.greeting).toBe('Ann and nobody');
    ann.nickname = 'Annie';
    expect(ann.greeting).toBe('Annie and nobody');
    ann.friend = bob;
    expect(ann.greeting).toBe('Annie and nobody');
    bob.nickname = 'Bobby';
    expect(ann.greeting).toBe('Annie and Bobby');
  });

  it('loads a lazy relation on demand, and follows its assignment', async () => {
    const shelf = await db.manager.findOneByOrFail(Shelf, { id: 1 });
    expect(JSON.parse(JSON.stringify(shelf))).toEqual({ id: 1, name: 'top', itemCount: 1 });
    const { listing } = shelf;
    expect(await listing).toBe('nut');
    expect(shelf.listing).toBe(listing);
    shelf.items = Promise.resolve([]);
    expect(await shelf.listing).toBe('');
  });
});
