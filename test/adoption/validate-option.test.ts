import { plainToInstance } from 'class-transformer';
import { Length, Max, Min, validate } from 'class-validator';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import {
  Computed,
  Decimal,
  Reactive,
  type ReactiveOptions,
  ValidationFailedError,
  assign,
  decimal,
} from 'typeorm-computed';
import { sqlite } from '../support/databases';

function playerWith(options: ReactiveOptions) {
  @Entity()
  @Reactive(options)
  class Player {
    @PrimaryGeneratedColumn() id: number;
    @Column('text') @Length(2, 5) name: string;
    @Column('integer') @Min(0) score: number;
    @Column({ ...decimal(4, 2), nullable: true }) fee: Decimal;

    @Computed({ dependsOn: ['score'], store: { type: 'integer' } }) @Max(100) get double() {
      return this.score * 2;
    }

    @Computed({ dependsOn: ['fee'], store: decimal(4, 2) }) get halfFee() {
      return this.fee?.div(2);
    }

    @Computed() @Max(4) get tens() {
      return Math.floor(this.score / 10);
    }
    set tens(tens) {
      this.score = tens * 10;
    }
  }
  return Player;
}

const INVALID = { name: 'x', score: -1 };
const fieldsOf = (errors: { property: string }[]) => errors.map(({ property }) => property);

test.each([{}, { validate: 'assign' as const }])('%j checks each assignment', (options) => {
  const Player = playerWith(options);
  expect(() => (new Player().score = -1)).toThrow(ValidationFailedError);
});

describe("validate: 'save'", () => {
  const Player = playerWith({ validate: 'save' });

  test('lets validate() see every violation', async () => {
    const player = plainToInstance(Player, INVALID);
    expect(fieldsOf(await validate(player))).toEqual(['name', 'score']);
    expect(assign(player, { score: -2 }).double).toBe(-4);
  });

  test('refuses each kind of write', async () => {
    const { manager } = await sqlite.open([Player]);
    const error = await manager.save(manager.create(Player, INVALID)).catch((thrown) => thrown);
    expect(fieldsOf(error.errors)).toEqual(['name', 'score']);

    const player = await manager.save(manager.create(Player, { name: 'Ann', score: 1 }));
    await expect(manager.insert(Player, INVALID)).rejects.toThrow(ValidationFailedError);
    await expect(manager.update(Player, 1, { score: -1 })).rejects.toThrow(/Player.score/);
    await expect(manager.update(Player, 1, { score: 51 })).rejects.toThrow(/Player.double/);
    player.tens = 5;
    await expect(manager.save(player)).rejects.toThrow(/Player.tens/);
    expect(await manager.query('SELECT score FROM player')).toEqual([{ score: 1 }]);
  });

  test('converts a good decimal at once, and refuses a bad one when it is written', async () => {
    const { manager } = await sqlite.open([Player]);
    const player = manager.create(Player, { name: 'Ann', score: 1, fee: '1.005' as never });
    expect(player.fee).toEqual(new Decimal('1.01'));
    player.fee = '1,5' as never;
    expect(player.halfFee).toBeUndefined();
    await expect(manager.save(player)).rejects.toThrow(/Player.fee can't be '1,5'/);
  });

  test('holds for a subclass, unless that chooses otherwise', () => {
    @Reactive()
    class Heir extends Player {}
    @Reactive({ validate: 'assign' })
    class Strict extends Player {}
    expect(Object.assign(new Heir(), INVALID)).toMatchObject(INVALID);
    expect(() => Object.assign(new Strict(), INVALID)).toThrow(ValidationFailedError);
  });
});

test('validate: false checks nothing, and still tracks', async () => {
  const Player = playerWith({ validate: false });
  const { manager } = await sqlite.open([Player]);
  const player = await manager.save(manager.create(Player, INVALID));
  player.tens = 9;
  expect(player.double).toBe(180);
  await manager.save(player);
  await manager.insert(Player, INVALID);
  await manager.update(Player, 2, { score: -5 });
  expect(await manager.query('SELECT "double" FROM player ORDER BY id')).toEqual([
    { double: 180 },
    { double: -10 },
  ]);
});

test.each([
  [{ validate: true }, /validate: true .*Use 'assign', 'save' or false/],
  [{ validation: 'save' }, /option "validation". Its only option is validate/],
])('%j is refused', (options, message) => {
  const Player = playerWith(options as never);
  expect(() => new Player()).toThrow(message);
});
