import { Column, Entity, PrimaryColumn } from 'typeorm';
import { Computed, Reactive } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, useEntities } from './fixture';

@Entity()
@Reactive()
class Race {
  @PrimaryColumn('integer') id: number;
  @Column('json') laps: number[];

  /** Sorts its input in place, as careless getters do. */
  @Computed({ dependsOn: ['laps'], store: INTEGER })
  get best(): number {
    return this.laps.sort((a, b) => a - b)[0];
  }
  @Computed({ dependsOn: ['laps', 'best'], store: INTEGER })
  get lostOnFirstLap(): number {
    return this.laps[0] - this.best;
  }
}

describeEachDatabase('a getter that changes a JSON input in place', (database) => {
  const db = useEntities(database, [Race]);

  test("doesn't change what the next getter sees", async () => {
    await db.manager.insert(Race, { id: 1, laps: [70, 61, 65] });
    expect(await db.place.bare('SELECT best, "lostOnFirstLap" AS lost FROM race')).toEqual([
      { best: 61, lost: 9 },
    ]);
  });
});
