import { Column, Entity, type EntityManager, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup, deferred } from 'typeorm-computed';
import { describeEachDatabase, sqlite } from '../support/databases';
import { INTEGER, useEntities } from './fixture';

@Entity()
@Reactive()
class Jar {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Coin, (coin) => coin.jar) coins: Coin[];
  @Rollup({ sum: 'coins.worth', store: INTEGER }) readonly worth: number;
}

@Entity()
@Reactive()
class Coin {
  @PrimaryColumn('integer') id: number;
  @Column('integer') face: number;
  @ManyToOne(() => Jar, (jar) => jar.coins, { cascade: true }) jar: Jar;

  @Computed({ dependsOn: ['face'], store: INTEGER })
  get worth(): number {
    return 10 * this.face;
  }
}

const add = (manager: EntityManager, id: number, face: number) =>
  manager.save(manager.create(Coin, { id, face, jar: { id: 1 } }));

describeEachDatabase('two data sources with the same classes', (database) => {
  const one = useEntities(database, [Jar, Coin]);
  const other = useEntities(sqlite, [Jar, Coin], { entityPrefix: 'other_' });
  const both = async () => [await one.stored(Jar, 'worth'), await other.stored(Jar, 'worth')];

  test('keep their own values', async () => {
    const coins = await Promise.all([add(one.manager, 1, 1), add(other.manager, 1, 2)]);
    expect(coins.map(({ jar }) => jar.worth)).toEqual([10, 20]);
    expect(await both()).toEqual([{ 1: 10 }, { 1: 20 }]);
  });

  test("don't join each other's transactions", async () => {
    const block = deferred(one.dataSource, async (manager) => {
      await add(manager, 1, 1);
      expect((await add(other.manager, 1, 2)).jar.worth).toBe(20);
      throw new Error('undo');
    });
    await expect(block).rejects.toThrow('undo');
    expect(await both()).toEqual([{}, { 1: 20 }]);
  });

  test('an entity that is copied from one takes the values of the other', async () => {
    await add(one.manager, 1, 1);
    const coin = await add(one.manager, 2, 2);
    await other.manager.save(coin);
    expect(coin.jar.worth).toBe(20);
    expect(await both()).toEqual([{ 1: 30 }, { 1: 20 }]);
  });

  test('may share a database, and one may outlive the other', async () => {
    const twin = await one.place.open([Jar, Coin]);
    await add(twin.manager, 1, 1);
    await add(one.manager, 2, 2);
    await twin.destroy();
    expect((await add(one.manager, 3, 4)).jar.worth).toBe(70);
  });
});
