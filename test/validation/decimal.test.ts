import { Max, Min } from 'class-validator';
import DecimalJs from 'decimal.js';
import * as orm from 'typeorm';
import { Column, Entity, PrimaryGeneratedColumn, type DataSource } from 'typeorm';
import {
  Decimal,
  DefinitionError,
  Reactive,
  ValidationFailedError,
  decimal,
} from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';

@Entity()
@Reactive()
class Price {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ ...decimal(6, 2), default: 0 }) amount!: Decimal;
  @Column({ ...decimal(4, 2), nullable: true }) @Min(0) @Max(1) share: Decimal | null = new Decimal(
    1,
  );
}

@Entity()
class Untracked {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ ...decimal(6, 2), nullable: true }) amount!: Decimal | null;
}

const amountOf = (amount: unknown) => Object.assign(new Price(), { amount }).amount;
const REFUSED: [unknown, RegExp][] = [
  ['1,50', /amount can't be '1,50': .*not a decimal number/],
  ['0x10', /not a decimal number/],
  ['', /not a decimal number/],
  [true, /not a decimal number/],
  [NaN, /amount can't be NaN: .*finite/],
  [new Decimal(Infinity), /finite/],
  ['9999.995', /overflows decimal\(6, 2\), which holds 4 digits before the point/],
];

describe('a decimal field', () => {
  it.each([
    ['1.005', '1.01'],
    [-1.005, '-1.01'],
    ['2.344999', '2.34'],
    ['-0.001', '0'],
    ['9999.994', '9999.99'],
    ['1e2', '100'],
    [new DecimalJs('0.125'), '0.13'],
  ])('takes %p as %s', (given, expected) => {
    expect(amountOf(given)).toStrictEqual(new Decimal(expected));
  });

  it.each(REFUSED)('refuses %p with the cause', (given, cause) => {
    expect(() => amountOf(given)).toThrow(ValidationFailedError);
    expect(() => amountOf(given)).toThrow(cause);
  });

  it('works with the rules for numbers', () => {
    const price = new Price();
    price.share = new Decimal('0.5');
    expect(() => (price.share = new Decimal('1.01'))).toThrow('must not be greater than 1');
  });

  it('rounds the same whatever Decimal.set says', () => {
    const { precision, rounding } = Decimal;
    Decimal.set({ precision: 2, rounding: Decimal.ROUND_DOWN });
    try {
      expect(amountOf('1234.565').toFixed()).toBe('1234.57');
    } finally {
      Decimal.set({ precision, rounding });
    }
  });

  it('multiplies 15-digit numbers exactly', () => {
    const [a, b] = [987_654_321_098_765n, 123_456_789_012_347n];
    expect(new Decimal(String(a)).times(String(b)).toString()).toBe(String(a * b));
  });

  it('needs a precision that holds its scale', () => {
    expect(() => decimal(2, 14)).toThrow(DefinitionError);
  });
});

describeEachDatabase('a decimal column', (database) => {
  let db: DataSource;
  beforeEach(async () => {
    db = await database.open([Price, Untracked]);
    await db.manager.save(Untracked, [{ amount: '0' }, { amount: 1.005 }, { amount: null }]);
  });

  const idsWhere = async (amount: unknown) =>
    (await db.manager.findBy(Untracked, { amount: amount as Decimal })).map((row) => row.id).sort();

  it('loads values, nulls and defaults', async () => {
    const loaded = await db.manager.find(Untracked, { order: { id: 'ASC' } });
    expect(loaded.map((row) => row.amount)).toEqual([new Decimal(0), new Decimal('1.01'), null]);
    expect((await db.manager.save(new Price())).amount).toStrictEqual(new Decimal(0));
  });

  it('compares with operands as they are, unrounded', async () => {
    expect(await idsWhere(new Decimal('1.01'))).toEqual([2]);
    expect(await idsWhere(orm.LessThan(new Decimal('0.001')))).toEqual([1]);
    expect(await idsWhere(orm.MoreThan('1.005'))).toEqual([2]);
    expect(await idsWhere(orm.Between(0, 1e9))).toEqual([1, 2]);
    expect(await idsWhere(orm.Not(orm.In([new Decimal(0), 5])))).toEqual([2]);
    expect(await idsWhere(orm.Or(orm.IsNull(), orm.LessThan(new Decimal(1))))).toEqual([1, 3]);
  });

  it('takes operators in the criteria of a write', async () => {
    await db.manager.delete(Untracked, { amount: orm.MoreThan(new Decimal('1.005')) });
    expect(await idsWhere(orm.Not(orm.IsNull()))).toEqual([1]);
  });

  it('can be incremented', async () => {
    await db.manager.increment(Untracked, { id: 2 }, 'amount', '0.1');
    expect((await db.manager.findOneByOrFail(Untracked, { id: 2 })).amount).toEqual(
      new Decimal('1.11'),
    );
  });

  it('refuses bad values on every write, naming the column', async () => {
    for (const [given, cause] of REFUSED) {
      const amount = given as string;
      await expect(db.manager.save(Untracked, { id: 1, amount })).rejects.toThrow(cause);
      await expect(db.manager.insert(Untracked, { amount })).rejects.toThrow('Untracked.amount');
      await expect(db.manager.update(Untracked, 1, { amount })).rejects.toThrow(cause);
    }
  });
});
