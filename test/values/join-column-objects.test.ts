import { Column, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { INTEGER, TEXT, useEntities } from '../shapes/fixture';
import { describeEachDatabase } from '../support/databases';

@Entity()
@Reactive()
class Season {
  @PrimaryColumn('text') name: string;
  @Column('integer') rate: number;
  @OneToMany(() => Stay, (stay) => stay.season, { cascade: true }) stays: Stay[];
  @Rollup({ sum: 'stays.price', store: INTEGER }) readonly takings: number;
}

@Entity()
@Reactive()
class Stay {
  @PrimaryColumn('integer') id: number;
  @Column('integer') month: number;
  @Column('integer') nights: number;
  @ManyToOne(() => Season, (season) => season.stays)
  @JoinColumn({ name: 'seasonName' })
  season: Season;

  @Computed({ dependsOn: ['month'], store: TEXT }) get seasonName(): string {
    return this.month === 8 ? 'high' : 'low';
  }
  @Computed({ dependsOn: ['nights', 'season.rate'], store: INTEGER }) get price(): number {
    return this.nights * this.season.rate;
  }
}

describeEachDatabase('a loaded relation whose join column is stored', (database) => {
  const db = useEntities(database, [Season, Stay]);
  beforeEach(async () => {
    await db.manager.insert(Season, [
      { name: 'low', rate: 10 },
      { name: 'high', rate: 30 },
    ]);
    await db.manager.insert(Stay, { id: 1, month: 1, nights: 2 });
  });

  test('is read by a getter only while the join column still leads to it', async () => {
    const [stay] = await db.manager.find(Stay, { relations: { season: true } });
    stay.nights = 3;
    expect(stay.price).toBe(30);
    stay.month = 8;
    expect(stay.price).toBeUndefined();
    await db.manager.save(stay);
    expect(stay.price).toBe(90);
  });

  test('is left alone by save once it is out of date, from either side', async () => {
    const low = await db.manager.findOne(Season, {
      where: { name: 'low' },
      relations: { stays: { season: true } },
    });
    low.stays[0].month = 8;
    for (const object of [low, low, low.stays[0]]) await db.manager.save(object);
    expect(await db.stored(Season, 'takings', 'name')).toEqual({ low: 0, high: 60 });
  });
});
