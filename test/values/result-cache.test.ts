import { Max, Min } from 'class-validator';
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup, ValidationFailedError } from 'typeorm-computed';
import { deferred, explain, rebuild, refresh, verify } from 'typeorm-computed';
import { INTEGER, useEntities } from '../shapes/fixture';
import { describeEachDatabase } from '../support/databases';

@Entity()
@Reactive()
class Van {
  @PrimaryColumn('integer') id: number;
  @Column('integer') capacity: number;
  @OneToMany(() => Parcel, (parcel) => parcel.van) parcels: Parcel[];
  @Max(100) @Rollup({ sum: 'parcels.weight', store: INTEGER }) readonly cargo: number;
  @Min(0) @Computed({ dependsOn: ['capacity', 'cargo'], store: INTEGER }) get spare(): number {
    return this.capacity - this.cargo;
  }
}

@Entity()
class Parcel {
  @PrimaryColumn('integer') id: number;
  @Column('integer') weight: number;
  @ManyToOne(() => Van, (van) => van.parcels) van: Van;
}

describeEachDatabase("with TypeORM's result cache always on", (database) => {
  const db = useEntities(database, [Van, Parcel], {
    cache: { alwaysEnabled: true, duration: 600_000 },
  });
  const stored = () => db.place.bare('SELECT cargo, spare FROM van');
  const weigh = (weight: number, manager = db.manager) => manager.update(Parcel, 1, { weight });

  beforeEach(async () => {
    await db.manager.insert(Van, { id: 1, capacity: 500 });
    await db.manager.insert(Parcel, { id: 1, weight: 10, van: { id: 1 } });
  });

  test.each<[string, (weight: number) => Promise<unknown>]>([
    ['update', weigh],
    ['raw SQL', (weight) => db.manager.query(`UPDATE parcel SET weight = ${weight}`)],
    ['a transaction', (weight) => db.manager.transaction((manager) => weigh(weight, manager))],
    ['deferred', (weight) => deferred(db.dataSource, (manager) => weigh(weight, manager))],
  ])('a rule on a rollup judges the true value each time, in %s', async (_, write) => {
    for (const weight of [20, 30]) {
      await expect(write(weight + 100)).rejects.toMatchObject({
        name: 'ValidationFailedError',
        value: weight + 100,
      });
      await write(weight);
      expect(await stored()).toEqual([{ cargo: weight, spare: 500 - weight }]);
    }
  });

  test('a rule on a getter judges the true value each time', async () => {
    for (const capacity of [20, 30]) {
      await expect(db.manager.update(Van, 1, { capacity: 9 })).rejects.toThrow(
        ValidationFailedError,
      );
      await db.manager.update(Van, 1, { capacity });
      expect(await stored()).toEqual([{ cargo: 10, spare: capacity - 10 }]);
    }
  });

  test('refresh, explain, verify and rebuild read the database', async () => {
    const van = await db.manager.findOneByOrFail(Van, { id: 1 });
    for (const weight of [20, 30]) {
      await weigh(weight);
      await refresh(db.manager, van);
      expect(van).toMatchObject({ cargo: weight, spare: 500 - weight });
      expect(await explain(db.dataSource, Van, 1, 'cargo')).toMatchObject({
        value: weight,
        inputs: [{ value: weight }],
      });
      await db.place.bare('UPDATE van SET cargo = 1');
      expect((await verify(db.dataSource)).mismatches).toMatchObject([
        { stored: 1, expected: weight },
      ]);
      await rebuild(db.dataSource);
      expect(await stored()).toEqual([{ cargo: weight, spare: 500 - weight }]);
    }
    // The cache is really on: the application's own query still gets its first answer.
    expect(await db.manager.findOneByOrFail(Van, { id: 1 })).toMatchObject({ cargo: 10 });
  });
});
