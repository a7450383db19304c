import { plainToInstance } from 'class-transformer';
import * as orm from 'typeorm';
import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';

// `declare` leaves a field absent until it is assigned. Stock TypeORM needs that of criteria too.
function entitiesWith(decorate: (target) => unknown) {
  @(decorate as ClassDecorator)
  class Hall {
    @Column('integer', { default: 2 }) declare rows: number;
    @Computed({ dependsOn: ['rows'], store: { type: 'integer' } }) get seats() {
      return this.rows * 10;
    }
  }
  @Entity()
  @(decorate as ClassDecorator)
  class Choir {
    @PrimaryGeneratedColumn() declare id: number;
    @Column('text') declare name: string;
    @Column(() => Hall) declare hall: Hall;
    @OneToMany(() => Singer, (singer) => singer.choir) declare singers: Singer[];
    @Rollup({ count: 'singers' }) size: number;
  }
  @Entity()
  class Singer {
    @PrimaryGeneratedColumn() declare id: number;
    @ManyToOne(() => Choir, (choir) => choir.singers, { onDelete: 'CASCADE' })
    declare choir: orm.Relation<Choir>;
  }
  return { Choir, Singer };
}

describeEachDatabase('an entity as criteria', (database) => {
  async function open({ Choir, Singer }: ReturnType<typeof entitiesWith>) {
    const db = await database.open([Choir, Singer]);
    const [choirs, singers] = [db.getRepository(Choir), db.getRepository(Singer)];
    await choirs.insert([{ name: 'Altos' }, { name: 'Basses' }]);
    const outdated = await choirs.findOneByOrFail({ name: 'Altos' });
    await singers.insert({ choir: { id: outdated.id } });
    const create = (values) => choirs.create(values) as never;
    return { choirs, singers, create, outdated: outdated as never, id: outdated.id };
  }

  describe.each([
    ['with', entitiesWith(Reactive())],
    ['without', entitiesWith(() => undefined)],
  ])('%s @Reactive', (_, entities) => {
    test('finds its row, whatever its stored fields hold', async () => {
      const { choirs, singers, create, outdated, id } = await open(entities);
      for (const choir of [create({ id }), create({ name: 'Altos' }), outdated]) {
        expect([
          await choirs.countBy(choir),
          await choirs.countBy([choir]),
          await singers.countBy({ choir }),
          await choirs.createQueryBuilder().where(choir).getCount(),
          (await choirs.update(choir, { name: 'Altos' })).affected,
        ]).toEqual([1, 1, 1, 1, 1]);
      }
      expect((await choirs.delete(outdated)).affected).toBe(1);
      expect(await choirs.find()).toMatchObject([{ name: 'Basses' }]);
    });

    test('never deletes every row for want of a condition', async () => {
      const { choirs, create } = await open(entities);
      await Promise.allSettled([{}, { size: 5 }].map(async (each) => choirs.delete(create(each))));
      expect(await choirs.count()).toBe(2);
    });

    test('as does a reference that a save has seen, even a frozen one', async () => {
      const { choirs, singers, id } = await open(entities);
      const choir = { id };
      await singers.save({ choir });
      expect(choir).toHaveProperty('size', 2);
      await singers.save({ choir: Object.freeze({ id }) });
      expect(await singers.countBy({ choir })).toBe(3);
      expect((await choirs.update(choir, { name: 'x' })).affected).toBe(1);
    });

    test('unlike a plain object, which filters by them', async () => {
      const { choirs, id } = await open(entities);
      expect(await choirs.countBy({ id, size: 0 })).toBe(0);
      expect((await choirs.update({ id, size: 0 }, { name: 'x' })).affected).toBe(0);
      expect(await choirs.countBy({ hall: { seats: 20 }, size: 1 })).toBe(1);
    });
  });

  test('with @Reactive, it is refused if it has ignored a value', async () => {
    const entities = entitiesWith(Reactive());
    const { choirs, create } = await open(entities);
    const values = { name: 'Altos', size: 0 };
    for (const choir of [create(values), plainToInstance(entities.Choir, values) as never]) {
      await expect(async () => choirs.delete(choir)).rejects.toThrow(
        /Choir.size is computed.*plain object/,
      );
    }
    expect(await choirs.count()).toBe(2);
  });

  test('without @Reactive and without a key, it filters by a value that was assigned', async () => {
    const { choirs, create } = await open(entitiesWith(() => undefined));
    expect((await choirs.delete(create({ name: 'Altos', size: 0 }))).affected).toBe(0);
    expect(await choirs.countBy(create({ name: 'Altos', size: 1 }))).toBe(1);
  });
});
