import * as v from 'class-validator';
import * as orm from 'typeorm';
import { Column, Entity, PrimaryGeneratedColumn, type DataSource } from 'typeorm';
import {
  Computed,
  Reactive,
  ReadOnlyFieldError,
  Rollup,
  ValidationFailedError,
} from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';

let db: DataSource;

@v.ValidatorConstraint({ name: 'unbanned', async: true })
class Unbanned implements v.ValidatorConstraintInterface {
  async validate(name: string, { object }: v.ValidationArguments) {
    // Rules for uniqueness look at the id too, which a new row doesn't have.
    if ((object as Team).id === 0) return true;
    return !(await db.getRepository(Ban).existsBy({ name }));
  }
}

const AtLeast = (other: string) =>
  v.ValidateBy({
    name: 'atLeast',
    validator: {
      validate: (value, args) => value >= Reflect.get(args!.object, other),
      defaultMessage: () => `$property must be at least ${other}`,
    },
  });

@Entity()
class Ban {
  @orm.PrimaryColumn('text') @v.Length(50) name!: string;
}

@Reactive()
class Kit {
  @Column('integer', { default: 0 }) @v.Min(1) @v.Max(99) shirt!: number;
}

@Entity()
@Reactive()
class Team {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') @v.Length(1, 10) @v.Validate(Unbanned) name!: string;
  @Column('text', { nullable: true }) @v.IsNotEmpty() slug!: string;
  @orm.OneToMany(() => Player, (player) => player.team, { cascade: true }) players!: Player[];
  @Rollup({ count: 'players' }) readonly size!: number;

  @orm.BeforeInsert() fillSlug() {
    this.slug ??= this.name;
  }
}

@Entity()
@Reactive()
@orm.TableInheritance({ column: { type: 'text', name: 'kind' } })
class Player {
  @PrimaryGeneratedColumn() @v.IsInt() id!: number;
  @Column('integer') @v.IsInt() @v.Max(100) score!: number;
  @Column('integer', { default: 100 }) @AtLeast('score') best!: number;
  @Column('integer', { default: 0 }) @v.Min(1) rank!: number;
  @Column('text', { unique: true, nullable: true }) code!: string;
  @Column(() => Kit) kit!: Kit;
  @orm.ManyToOne(() => Team, (team) => team.players) team!: Team;

  @Computed({ dependsOn: ['score'], store: { type: 'integer' } })
  get double(): number {
    return this.score * 2;
  }

  @Computed({ dependsOn: ['score'], store: { type: 'integer' } })
  @v.IsInt()
  get missing(): number {
    return 100 - this.score;
  }
  set missing(value: number) {
    this.score = 100 - value;
  }

  @Computed({ json: true }) get isPerfect(): boolean {
    return this.score === 100;
  }

  @Computed() get tens(): number {
    return this.score / 10;
  }
  set tens(value: number) {
    this.score = value * 10;
  }
}

@orm.ChildEntity()
@Reactive()
class Keeper extends Player {
  @Column('integer') @v.Min(0) saves!: number;
}

describeEachDatabase('writes', (database) => {
  const players = () => db.getRepository(Player);
  const rows = () => db.query('SELECT "score", "double" FROM "player" ORDER BY "id"');
  const first = () => players().findOneByOrFail({ id: 1 });

  beforeEach(async () => {
    db = await database.open([Ban, Team, Player, Keeper]);
    await players().insert({ code: 'a', score: 10, best: 20, kit: { shirt: 7 } });
  });

  describe('an invalid value is refused, and nothing is written', () => {
    const bad = { score: 101, best: 200 };
    it.each<[string, () => unknown]>([
      ['create', () => players().create(bad)],
      ['preload', () => players().preload({ id: 1, ...bad })],
      ['save of a new plain object', () => players().save({ ...bad })],
      ['save of a partial object', () => players().save({ id: 1, ...bad })],
      ['save without listeners', () => players().save({ id: 1, ...bad }, { listeners: false })],
      ['a cascade', () => db.manager.save(Team, { name: 'a', slug: 'a', players: [{ ...bad }] })],
      ['insert', () => players().insert([{ score: 1 }, bad])],
      ['update', () => players().update(1, bad)],
      ['upsert', () => players().upsert({ id: 1, ...bad }, ['id'])],
      [
        'an update builder without listeners',
        () => db.createQueryBuilder().update(Player).set(bad).callListeners(false).execute(),
      ],
      [
        'an insert builder',
        () => db.createQueryBuilder().insert().into(Player).values(bad).execute(),
      ],
    ])('by %s', async (_, write) => {
      await expect(async () => write()).rejects.toMatchObject({
        name: 'ValidationFailedError',
        field: 'score',
        value: 101,
      });
      expect(await rows()).toEqual([{ score: 10, double: 20 }]);
    });

    it('in an embedded object or a single-table child', async () => {
      const kit = { shirt: 100 };
      expect(() => players().create({ kit })).toThrow('Kit.shirt');
      await expect(players().save({ id: 1, kit })).rejects.toThrow('Kit.shirt');
      await expect(players().update(1, { kit })).rejects.toThrow('Kit.shirt');
      await expect(db.manager.save(Keeper, { score: 1, saves: -1 })).rejects.toThrow(
        'Keeper.saves',
      );
    });
  });

  it("does not check the defaults of an embedded object's columns", async () => {
    const { kit } = await players().save(players().create({ score: 1 }));
    expect({ ...kit }).toEqual({ shirt: 0 });
  });

  it('undoes a merge that is refused', async () => {
    const player = await first();
    const merge = () => players().merge(player, { best: 50, score: 0.5, rank: 0 });
    expect(merge).toThrow(/Player.score of row 1 .* Player.rank of row 1 /);
    expect(player).toEqual(await first());
  });

  it('runs async rules at save, insert and update', async () => {
    await db.manager.save(Ban, { name: 'rude' });
    const team = db.manager.create(Team, { name: 'rude' });
    await expect(db.manager.save(team)).rejects.toThrow("Team.name can't be 'rude'");
    await expect(db.manager.insert(Team, { name: 'rude' })).rejects.toThrow(ValidationFailedError);
    team.name = 'kind';
    await db.manager.save(team);
    await expect(db.manager.update(Team, team.id, { id: team.id, name: 'rude' })).rejects.toThrow(
      'Team.name',
    );
  });

  it('runs cross-field rules at save, with the rest of the row', async () => {
    const player = await first();
    player.score = 30;
    await expect(players().save(player)).rejects.toThrow('best must be at least score');
    await expect(players().save({ id: 1, score: 30 })).rejects.toThrow('Player.best');
    await expect(players().save({ id: 1, best: 5 })).rejects.toThrow('Player.best');
    await expect(players().update(1, { score: 9, best: 5 })).rejects.toThrow('Player.best');
    await players().update(1, { best: 25 });
    player.best = 30;
    await players().save(player);
    expect(await rows()).toEqual([{ score: 30, double: 60 }]);
  });

  it('wants required values of a new row, after the listeners have run', async () => {
    await expect(players().save({})).rejects.toThrow("Player.score can't be undefined");
    await expect(db.manager.save(Team, { name: 'a' })).rejects.toThrow('Team.slug');
    const team = await db.manager.save(db.manager.create(Team, { name: 'a' }));
    expect(team.slug).toBe('a');
  });

  it('loads an old invalid row, and lets it be mended field by field', async () => {
    await db.query('UPDATE "player" SET "score" = 500, "best" = 500');
    const player = await first();
    expect([player.score, player.rank]).toEqual([500, 0]);
    player.score = 50;
    await players().save(player);
    expect(await rows()).toEqual([{ score: 50, double: 100 }]);
  });

  it("does not check the database's own defaults, or SQL expressions", async () => {
    const [saved, inserted] = players().create([{ score: 1 }, { score: 2 }]);
    await players().save(saved);
    await players().insert(inserted);
    expect([saved.rank, inserted.rank, inserted.id]).toEqual([0, 0, 3]);
    await players().increment({ id: 1 }, 'score', 5);
    await players().remove(saved);
    expect([saved.id, (await first()).score]).toEqual([undefined, 15]);
  });

  describe('computed values in a copy are ignored', () => {
    it.each<[string, (copy: Player) => Promise<unknown>]>([
      ['create', (copy) => players().save(players().create(copy))],
      ['merge', async (copy) => players().save(players().merge(await first(), copy))],
      ['preload', async (copy) => players().save((await players().preload(copy))!)],
      ['save', (copy) => players().save(copy)],
      [
        'insert',
        (copy) =>
          players()
            .delete(1)
            .then(() => players().insert(copy)),
      ],
      ['update', (copy) => players().update(1, copy)],
      ['upsert', (copy) => players().upsert(copy, ['code'])],
    ])('by %s', async (_, write) => {
      const player = await first();
      await write({ ...player, rank: 1, score: 15, double: 999, isPerfect: true } as Player);
      expect(await rows()).toEqual([{ score: 15, double: 30 }]);
    });

    it('by an upsert that changes no input', async () => {
      await players().upsert({ code: 'a', score: 10, double: 999 }, ['code']);
      expect(await rows()).toEqual([{ score: 10, double: 20 }]);
    });
  });

  it('refuses to write nothing but computed fields', async () => {
    const player = await first();
    expect(() => Object.assign(player, { double: 1 })).toThrow(ReadOnlyFieldError);
    await expect(players().update(1, { double: 1 })).rejects.toThrow(ReadOnlyFieldError);
    await expect(players().increment({ id: 1 }, 'double', 1)).rejects.toThrow('Player.double');
    await expect(db.manager.update(Team, 1, { size: 1 })).rejects.toThrow('Team.size is computed');
  });

  it('runs the setters of writable fields in create, merge and preload, and only there', async () => {
    expect(players().create({ missing: 30 }).score).toBe(70);
    expect(players().merge(await first(), { tens: 2 }).double).toBe(40);
    expect((await players().preload({ id: 1, missing: 1 }))!.score).toBe(99);
    expect(() => players().create({ missing: 0.5 })).toThrow('Player.missing');
    await expect(players().save({ id: 1, missing: 5 })).rejects.toThrow(
      'setter only runs on an entity',
    );
    await expect(players().update(1, { rank: 2, tens: 1 })).rejects.toThrow(ReadOnlyFieldError);
  });
});
