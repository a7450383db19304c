import { instanceToPlain, plainToInstance, Transform } from 'class-transformer';
import { Max, Min, ValidateBy } from 'class-validator';
import { clone } from 'lodash';
import * as orm from 'typeorm';
import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import {
  Computed,
  Decimal,
  DefinitionError,
  Reactive,
  ReadOnlyFieldError,
  Rollup,
  ValidationFailedError,
  decimal,
  deferred,
  refresh,
  verify,
} from 'typeorm-computed';
import { describeEachDatabase, sqlite } from '../support/databases';

class Box {
  @Column('integer', { default: 2 }) side: number;

  @Computed({ dependsOn: ['side'], store: { type: 'integer' } })
  get volume(): number {
    return this.side ** 3;
  }
}

@Entity()
class Invoice {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { default: '' }) note: string;
  @orm.VersionColumn() version: number;
  @OneToMany(() => Line, (line) => line.invoice, { cascade: true }) lines: Line[];
  @Rollup({ sum: 'lines.amount', store: decimal(12, 2) }) total: Decimal;
  @Rollup({ count: 'lines' }) @Max(3) size: number;
}

@Entity()
class Line {
  @PrimaryGeneratedColumn() id: number;
  @Column('integer') @Min(1) quantity: number;
  @Column(decimal(12, 2)) price: Decimal;
  @Column(() => Box) box: Box;
  @ManyToOne(() => Invoice, (invoice) => invoice.lines) invoice: orm.Relation<Invoice>;

  @Computed({ dependsOn: ['quantity', 'price'], store: decimal(12, 2) })
  get amount(): Decimal {
    return this.price.times(this.quantity);
  }
}

const DATA_PROPERTY = { writable: true, enumerable: true, configurable: true };

describeEachDatabase('stored fields without @Reactive', (database) => {
  async function open() {
    const place = await database.create();
    const { manager } = await place.open([Invoice, Line]);
    const lines = [1, 2].map((quantity) => ({ quantity, price: new Decimal('0.10') }));
    const invoice = await manager.save(manager.create(Invoice, { lines }));
    const row = async () => {
      const [{ total, version, size }] = await place.bare('SELECT * FROM invoice');
      return { total: Number(total), version, size };
    };
    return { manager, invoice, row };
  }

  test('are data properties, set by a save and by loading', async () => {
    const { manager, invoice } = await open();
    const loaded = await manager.findOneOrFail(Invoice, {
      where: { id: invoice.id },
      relations: { lines: true },
      order: { lines: { id: 'ASC' } },
    });
    for (const each of [invoice, loaded]) {
      expect(Object.getPrototypeOf(each)).toBe(Invoice.prototype);
      expect(Reflect.ownKeys(each)).toEqual(Object.keys(each));
      expect(Object.getOwnPropertyDescriptors(each)).toMatchObject({
        total: { ...DATA_PROPERTY, value: new Decimal('0.3') },
        size: { ...DATA_PROPERTY, value: 2 },
      });
      expect(Object.getOwnPropertyDescriptor(each.lines[1], 'amount')).toEqual({
        ...DATA_PROPERTY,
        value: new Decimal('0.2'),
      });
    }
    expect({ ...loaded.lines[0].box }).toEqual({ side: 2, volume: 8 });
  });

  test("hold the database's value until the next save, which reaches loaded parents", async () => {
    const { manager } = await open();
    const where = { quantity: 2 };
    const line = await manager.findOneOrFail(Line, { where, relations: { invoice: true } });
    line.quantity = 5;
    expect(String(line.amount)).toBe('0.2');
    await manager.save(line);
    expect([line.amount, line.invoice.total].map(String)).toEqual(['0.5', '0.6']);
  });

  test('never write what is assigned to them', async () => {
    const { manager, invoice, row } = await open();
    const untouched = { total: 0.3, size: 2, version: 1 };

    await manager.save(Object.assign(invoice, { total: 'nonsense', size: 9 }));
    expect([String(invoice.total), invoice.size]).toEqual(['0.3', 2]);
    await manager.save(Invoice, { id: invoice.id, size: 7 });
    expect(await row()).toEqual(untouched);

    await manager.update(Invoice, invoice.id, { note: 'a', size: 7 });
    await manager.upsert(Invoice, { id: invoice.id, note: 'b', size: 7 }, ['id']);
    await expect(manager.increment(Invoice, { id: invoice.id }, 'size', 1)).rejects.toThrow(
      ReadOnlyFieldError,
    );
    expect(await row()).toMatchObject({ total: 0.3, size: 2 });
    expect(await manager.save(manager.create(Invoice, { size: 3 }))).toMatchObject({ size: 0 });
  });

  test('cause no UPDATE when an outdated copy is saved', async () => {
    const { manager, invoice, row } = await open();
    const outdated = await manager.findOneByOrFail(Invoice, { id: invoice.id });
    await manager.update(Line, { quantity: 1 }, { quantity: 8 });
    await manager.save(outdated);
    expect(String(outdated.total)).toBe('1');
    expect(await row()).toEqual({ total: 1, size: 2, version: 1 });
  });

  test('are undefined when they were not selected, and a partial entity saves', async () => {
    const { manager } = await open();
    const select = { id: true, quantity: true };
    const line = await manager.findOneOrFail(Line, { select, where: { quantity: 2 } });
    expect(line.amount).toBeUndefined();
    line.quantity = 3;
    await manager.save(line);
    expect(String(line.amount)).toBe('0.3');
  });

  test('keep their value, not null, while the recomputation is put off', async () => {
    const { manager, invoice } = await open();
    await deferred(manager, async (inner) => {
      invoice.note = 'later';
      await inner.save(invoice);
      expect(invoice.size).toBe(2);
    });
  });

  test('enforce no rule, except those on stored fields', async () => {
    const { manager, invoice, row } = await open();
    await manager.save(manager.create(Line, { quantity: 0, price: 1, invoice }));
    await manager.update(Line, { quantity: 1 }, { quantity: -1 });
    await expect(manager.insert(Line, { quantity: 1, price: 1, invoice })).rejects.toThrow(
      ValidationFailedError,
    );
    expect(await row()).toMatchObject({ total: 0.1, size: 3 });
  });

  test('get their old values back after a rollback', async () => {
    const { manager, invoice } = await open();
    const failing = manager.transaction(async (inner) => {
      invoice.lines[0].quantity = 11;
      await inner.save(invoice);
      expect(String(invoice.total)).toBe('1.3');
      throw new Error('undo');
    });
    await expect(failing).rejects.toThrow('undo');
    expect([invoice.total, invoice.lines[0].amount].map(String)).toEqual(['0.3', '0.1']);
  });

  test('are copied and serialised like other columns', async () => {
    const { invoice } = await open();
    expect(clone(invoice.lines[0])).toStrictEqual(invoice.lines[0]);
    const json = { quantity: 1, price: '0.1', amount: '0.1' };
    expect(plainToInstance(Line, json)).toMatchObject(json);
    expect(structuredClone(invoice).total.toFixed(2)).toBe('0.30');
    expect(instanceToPlain(invoice)).toMatchObject({
      total: '0.3',
      lines: [{ price: '0.1', amount: '0.1' }, { amount: '0.2' }],
    });
  });

  test('can be added to classes from a package, even after those were used', async () => {
    @Entity()
    class Team {
      @PrimaryGeneratedColumn() id: number;
      @OneToMany(() => Player, (player) => player.team) players: Player[];
    }
    @Entity()
    class Player {
      @PrimaryGeneratedColumn() id: number;
      @Column('integer') goals: number;
      @ManyToOne(() => Team, (team) => team.players) team: orm.Relation<Team>;
      get points() {
        return this.goals * 3;
      }
    }
    const place = await database.create();
    const before = await place.open([Team, Player]);
    await before.manager.save(Player, { goals: 2, team: await before.manager.save(new Team()) });
    await before.destroy();

    const getter = Object.getOwnPropertyDescriptor(Player.prototype, 'points');
    Computed({ dependsOn: ['goals'], store: { type: 'integer' } })(
      Player.prototype,
      'points',
      getter,
    );
    Rollup({ sum: 'players.points', store: { type: 'integer' } })(Team.prototype, 'points');
    const { manager } = await place.open([Team, Player]);
    await manager.save(manager.create(Player, { goals: 1, team: { id: 1 } }));
    expect(await manager.find(Team)).toEqual([{ id: 1, points: 9 }]);
    expect(await manager.findBy(Player, { points: 6 })).toEqual([{ id: 1, goals: 2, points: 6 }]);
    await expect(manager.update(Team, 1, { points: 1 } as never)).rejects.toThrow(
      ReadOnlyFieldError,
    );
  });
});

describe('a getter on the prototype', () => {
  @Entity()
  @orm.TableInheritance({ column: { type: 'text', name: 'kind' } })
  class Person {
    @PrimaryGeneratedColumn() id: number;
    @Column('text') name: string;
    @Column('text', { nullable: true }) nickname: string;
    @ManyToOne(() => Person, (person) => person.pupils) teacher: Person;
    @OneToMany(() => Person, (person) => person.teacher) pupils: Person[];
    @Computed({ dependsOn: ['name', 'nickname'], store: { type: 'text' } }) get label() {
      return this.nickname ?? this.name;
    }
    get pupilCount() {
      return this.pupils.length;
    }
  }
  @orm.ChildEntity()
  class Doctor extends Person {
    override get label() {
      return `Dr ${this.name}`;
    }
  }
  Rollup({ count: 'pupils' })(Person.prototype, 'pupilCount');

  test('runs as written on a new object, but not on a row that was loaded in part', async () => {
    const { manager } = await sqlite.open([Person, Doctor]);
    expect(manager.create(Person, { name: 'Ann' }).label).toBe('Ann');
    await manager.insert(Person, { name: 'Ann', nickname: 'Annie' });
    const [ann] = await manager.find(Person, { select: { id: true, name: true } });
    expect(ann.label).toBeUndefined();
  });

  test('may be an override, or give way to a rollup', async () => {
    const { manager } = await sqlite.open([Person, Doctor]);
    const teacher = await manager.save(manager.create(Doctor, { name: 'Bo' }));
    await manager.insert(Person, { name: 'Ann', teacher });
    expect(await manager.find(Doctor)).toMatchObject([{ label: 'Dr Bo', pupilCount: 1 }]);
  });
});

test('a class whose constructor must not run works under entitySkipConstructor', async () => {
  @Entity()
  class Square {
    @PrimaryGeneratedColumn() id: number;
    @Column('integer') side: number;
    constructor({ side }: { side: number }) {
      this.side = side;
    }
    @Computed({ dependsOn: ['side'], store: { type: 'integer' } }) get area() {
      return this.side ** 2;
    }
  }
  const db = await sqlite.open([Square], { entitySkipConstructor: true });
  await db.manager.save(new Square({ side: 3 }));
  expect(await db.query('SELECT area FROM square')).toEqual([{ area: 9 }]);
});

test('a rule on a stored field may query through a global repository', async () => {
  const isBelowCount = async (size: number) => size <= (await db.manager.count(Crate));
  @Entity()
  class Crate {
    @PrimaryGeneratedColumn() id: number;
    @Column('integer') side: number;
    @Computed({ dependsOn: ['side'], store: { type: 'integer' } })
    @ValidateBy({ name: 'isBelowCount', validator: { validate: isBelowCount } })
    get area() {
      return this.side ** 2;
    }
  }
  const db = await sqlite.open([Crate], { computed: { lockTimeout: 500 } });
  await db.manager.save(Crate, { side: 1 });
  await expect(db.manager.save(Crate, { side: 2 })).rejects.toThrow(ValidationFailedError);
});

test("the user's own transform still gets a Decimal", async () => {
  @Entity()
  class Tag {
    @PrimaryGeneratedColumn() id: number;
    @Column(decimal(6, 2)) @Transform(({ value }) => value.toFixed(2)) price: Decimal;
  }
  const { manager } = await sqlite.open([Tag]);
  await manager.insert(Tag, { price: 1.5 });
  expect(instanceToPlain(await manager.find(Tag))).toEqual([{ id: 1, price: '1.50' }]);
});

describe('beside @Reactive classes', () => {
  @Entity()
  class Pot {
    @PrimaryGeneratedColumn() id: number;
    @OneToMany(() => Stake, (stake) => stake.pot) stakes: Stake[];
    @Rollup({ sum: 'stakes.chips', store: { type: 'integer' } }) chips: number;
  }
  @Reactive()
  class Row {
    @PrimaryGeneratedColumn() id: number;
  }
  @Entity()
  @Reactive()
  class Stake extends Row {
    @Column('integer') chips: number;
    @ManyToOne(() => Pot, (pot) => pot.stakes) pot: orm.Relation<Pot>;
    @Computed({ dependsOn: ['chips', 'pot.chips'], store: { type: 'integer' } }) get percent() {
      return Math.round((100 * this.chips) / this.pot.chips);
    }
  }

  test('a reactive getter follows the stored field of a plain object', async () => {
    const { manager } = await sqlite.open([Pot, Stake]);
    const pot = await manager.save(new Pot());
    const stake = await manager.save(manager.create(Stake, { chips: 10, pot }));
    expect([stake.pot.chips, stake.percent]).toEqual([10, 100]);

    await manager.insert(Stake, { chips: 30, pot });
    await refresh(manager, stake.pot);
    expect([stake.pot.chips, stake.percent]).toEqual([40, 25]);
    expect({ ...stake.pot }).toEqual({ id: 1, chips: 40 });
  });

  test('an undecorated subclass may add stored fields', async () => {
    @Entity()
    class Table extends Row {
      @Column('integer') seats: number;
      @ManyToOne(() => Pot) pot: Pot;
      @Rollup({ count: 'pot.stakes' }) players: number;
      @Computed({ dependsOn: ['seats', 'players'], store: { type: 'integer' } }) get free() {
        return this.seats - this.players;
      }
    }
    const db = await sqlite.open([Pot, Stake, Table]);
    const pot = await db.manager.save(new Pot());
    await db.manager.insert(Stake, { chips: 1, pot });
    const table = await db.manager.save(db.manager.create(Table, { seats: 6, pot }));
    expect({ ...table }).toMatchObject({ players: 1, free: 5 });
    expect(await db.manager.find(Table)).toEqual([{ id: 1, seats: 6, players: 1, free: 5 }]);
    expect((await verify(db)).mismatches).toEqual([]);
  });

  test('a getter of a reactive class can be stored by hand', async () => {
    @Entity()
    @Reactive()
    class Dice extends Row {
      @Column('integer') pips: number;
      get opposite() {
        return 7 - this.pips;
      }
    }
    const store = { type: 'integer' } as const;
    Computed({ dependsOn: ['pips'], store })(Dice.prototype, 'opposite', undefined);
    const { manager } = await sqlite.open([Dice]);
    const dice = await manager.save(manager.create(Dice, { pips: 2 }));
    dice.pips = 1;
    expect([dice.opposite, await manager.countBy(Dice, { opposite: 5 })]).toEqual([6, 1]);
  });

  test('a field that comes after the first instance of a reactive class is refused', async () => {
    @Entity()
    @Reactive()
    class Late extends Row {
      @ManyToOne(() => Pot) pot: Pot;
    }
    new Late();
    Rollup({ count: 'pot.stakes' })(Late.prototype, 'players');
    const opening = sqlite.open([Pot, Stake, Late]);
    await expect(opening).rejects.toThrow(DefinitionError);
    await expect(opening).rejects.toThrow(
      /Late.players was declared after the class had been used/,
    );
  });
});
