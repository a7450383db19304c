import { inspect } from 'node:util';
import { OmitType } from '@nestjs/swagger';
import { Expose, instanceToInstance, instanceToPlain, plainToInstance } from 'class-transformer';
import DecimalJs from 'decimal.js';
import { clone, cloneDeep } from 'lodash';
import type { DataSource } from 'typeorm';
import { ScriptTarget } from 'typescript';
import { Decimal, Reactive, ReadOnlyFieldError } from 'typeorm-computed';
import { compile } from '../reactive/fixtures/compile';
import type * as Timesheet from '../reactive/fixtures/timesheet';
import { sqlite } from '../support/databases';

const byDescriptors = <T>(object: T): T =>
  Object.create(Object.getPrototypeOf(object), Object.getOwnPropertyDescriptors(object));
const json = (value: unknown) => JSON.parse(JSON.stringify(value));

describe.each([
  ['on', { target: ScriptTarget.ES2022 }],
  ['off', { target: ScriptTarget.ES2020, emitDecoratorMetadata: true }],
])('with useDefineForClassFields %s', (_, options) => {
  const { Sheet, Shift } = compile<typeof Timesheet>('timesheet.ts', options);
  const first = { id: 1, minutes: 100, tip: '0.1', hours: 2, pay: '25.1', isLong: false };
  const second = { id: 2, minutes: 600, tip: '0.2', hours: 10, pay: '125.2', isLong: true };
  const ends = '2030-01-02T00:00:00.000Z';
  const SHEET = { id: 1, rate: '12.5', tags: ['a'], total: '150.3', ends, shifts: [first, second] };
  let db: DataSource;
  const loadSheet = () =>
    db.manager.findOneOrFail(Sheet, {
      where: { id: 1 },
      relations: { shifts: true },
      order: { shifts: { id: 'ASC' } },
    });
  const loadShift = () =>
    db.manager.findOneOrFail(Shift, { where: { id: 1 }, relations: { sheet: true } });

  beforeAll(async () => {
    db = await sqlite.open([Sheet, Shift]);
    await db.manager.insert(Sheet, { rate: 12.5, tags: ['a'] });
    for (const { minutes, tip } of [first, second]) {
      await db.manager.insert(Shift, { minutes, tip, sheet: { id: 1 } });
    }
  });

  describe.each([
    ['property descriptors', byDescriptors],
    ['clone', clone],
    ['cloneDeep', cloneDeep],
    ['structuredClone', (entity) => structuredClone(entity)],
    ['instanceToInstance', instanceToInstance],
    ['plainToInstance of the entity', (entity) => plainToInstance(entity.constructor, entity)],
    [
      'plainToInstance of its plain form',
      (entity) => plainToInstance(entity.constructor, instanceToPlain(entity)),
    ],
  ] as [string, <T>(entity: T) => T][])('a copy by %s', (name, copyOf) => {
    // A structured clone has no class, and so no cached getter.
    const columnsOf = (shift) =>
      name === 'structuredClone' ? { ...shift, isLong: undefined } : shift;

    test('holds the values, with decimals, arrays and related objects', async () => {
      const copy = copyOf(await loadSheet());
      expect(json(copy)).toEqual({ ...SHEET, shifts: SHEET.shifts.map(columnsOf) });
      expect([copy.total.plus(1), copy.shifts[0].pay.plus(1)].map(String)).toEqual([
        '151.3',
        '26.1',
      ]);
    });

    test('holds unsaved changes, and shares no later ones', async () => {
      const shift = await loadShift();
      shift.minutes = 170;
      const [copy, other] = [copyOf(shift), copyOf(shift)];
      shift.minutes = 1;
      shift.tip = new Decimal(9);
      other.minutes = 2;
      expect(json(copy)).toMatchObject({ minutes: 170, hours: 3, tip: '0.1', pay: '37.6' });
      expect([shift.minutes, other.minutes]).toEqual([1, 2]);
    });

    test('can be saved', async () => {
      const shift = await loadShift();
      await db.manager.save(Shift, copyOf(shift));
      expect(await db.query('SELECT minutes, pay FROM shift WHERE id = 1')).toEqual([
        { minutes: 100, pay: 25.1 },
      ]);
    });
  });

  test.each([cloneDeep, (value) => structuredClone(value)])(
    'a circle is copied',
    async (copyOf) => {
      const sheet = await loadSheet();
      for (const shift of sheet.shifts) shift.sheet = sheet;
      const copy = copyOf(sheet);
      expect(copy.shifts[1].sheet).toBe(copy);
      expect(copy.shifts.map(({ pay }) => String(pay))).toEqual(['25.1', '125.2']);
    },
  );

  test('a copy by descriptors keeps a rollup that the original gets anew, and prints', async () => {
    const sheet = await loadSheet();
    const copy = byDescriptors(sheet);
    const saving = db.transaction(async (manager) => {
      sheet.rate = new Decimal(1);
      await manager.save(sheet);
      expect([sheet.total, copy.total].map(String)).toEqual(['12.3', '150.3']);
      throw new Error('undo');
    });
    await expect(saving).rejects.toThrow('undo');
    expect(inspect(copy)).toMatch(/rate: 12.5,\s+tags: \[ 'a' \]/);
  });

  test('a response DTO gets the decimals that it exposes', async () => {
    class Summary {
      @Expose() total: unknown;
    }
    const summary = plainToInstance(Summary, await loadSheet(), { excludeExtraneousValues: true });
    expect(json(summary)).toEqual({ total: '150.3' });
  });

  test('a Proxy of an entity reads, and refuses to write', async () => {
    const proxy = new Proxy(await loadShift(), {});
    expect([proxy.minutes, proxy.hours]).toEqual([100, 2]);
    expect(() => (proxy.minutes = 5)).toThrow(/through a Proxy/);
  });

  test('a copy that lacks an input gives its value up when another input changes', async () => {
    const [copy] = instanceToInstance((await loadSheet()).shifts);
    expect(String(copy.pay)).toBe('25.1');
    copy.minutes = 180;
    expect(copy.pay).toBeUndefined();
  });

  test("plainToInstance doesn't take stored values from a request", async () => {
    expect(plainToInstance(Sheet, { rate: 1, total: '5' }).total).toBeUndefined();
    expect(plainToInstance(Shift, { ...first, minutes: 180, hours: undefined }).hours).toBe(3);
    expect(plainToInstance(Shift, { id: 1, hours: 3 }).minutes).toBe(180);

    const dto = plainToInstance(OmitType(Sheet, ['shifts']), { id: 1, total: '5' });
    expect(Object.assign(new Sheet(), dto).total).toBeUndefined();
  });

  describe('assigning a stored field', () => {
    test('the value that it has is no write, in its JSON form too', async () => {
      const [sheet, shift] = [await loadSheet(), await loadShift()];
      Object.assign(sheet, { ...sheet }, { total: '150.30', ends }, { total: 150.3 });
      Object.assign(shift, { ...shift }, first);
      expect(json(sheet)).toEqual(SHEET);
      expect(json(shift)).toMatchObject(first);
    });

    test("the row's value is accepted beside a changed input", async () => {
      const shift = Object.assign(await loadShift(), { tip: '1', pay: '25.1' });
      expect(String(shift.pay)).toBe('26');
    });

    test('another value throws, or runs the setter', async () => {
      const [sheet, shift] = [await loadSheet(), await loadShift()];
      for (const values of [
        { total: 150.31 },
        { total: null },
        { total: 'x' },
        { ends: new Date() },
      ]) {
        expect(() => Object.assign(sheet, values)).toThrow(ReadOnlyFieldError);
      }
      expect(() => Object.assign(shift, { isLong: true })).toThrow(ReadOnlyFieldError);
      shift.hours = 3;
      shift.hours = 2;
      expect(shift.minutes).toBe(120);
    });

    test('in a constructor follows the same rule', () => {
      expect(new Shift({ minutes: 100, hours: 2 }).minutes).toBe(100);
      expect(new Shift({ hours: 2 }).minutes).toBe(120);
    });
  });
});

test('a constructor that copies by descriptor.value gets the values, and keeps the real argument', () => {
  @Reactive()
  class Note {
    declare text: string;
    declare source: Note;
    constructor(source?: Note) {
      for (const [name, { value }] of Object.entries(
        Object.getOwnPropertyDescriptors(source ?? {}),
      )) {
        this[name] = value;
      }
      this.source = source;
    }
  }
  const first = Object.assign(new Note(), { text: 'a' });
  const second = new Note(first);
  expect(second.text).toBe('a');
  expect(second.source).toBe(first);
});

test('structuredClone still refuses what it refused', () => {
  const refusal = expect.objectContaining({ name: 'DataCloneError' });
  for (const value of [new Proxy({}, {}), new DecimalJs(1), { price: new Decimal(1), run() {} }]) {
    expect(() => structuredClone(value)).toThrow(refusal);
  }
  const copy = structuredClone(new Map([[new Date(0), new Set([new Decimal(1)])]]));
  expect([...copy].map(([date, set]) => [date.getTime(), String([...set])])).toEqual([[0, '1']]);
});

test('Decimal works like the constructor of decimal.js', () => {
  class Money extends Decimal {}
  expect(new Money(1)).toBeInstanceOf(Money);
  expect(Decimal('1').div(3).toString()).toBe(`0.${'3'.repeat(64)}`);
  expect([Decimal.sum(1, 2), Decimal.sqrt(4), new Decimal(2).pow(0.5).toDP(3)].map(String)).toEqual(
    ['3', '2', '1.414'],
  );
  expect(() => new Decimal(undefined)).toThrow(/Invalid argument/);

  const { maxE } = Decimal;
  Decimal.set({ maxE: 3 });
  const overflow = new Decimal(12345);
  Decimal.set({ maxE });
  expect(overflow.isFinite()).toBe(false);
});
