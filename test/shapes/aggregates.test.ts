import {
  Column,
  DeleteDateColumn,
  Entity,
  In,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { Decimal, Reactive, Rollup, decimal } from 'typeorm-computed';
import { type TestDatabase, describeEachDatabase } from '../support/databases';
import { INTEGER, TEXT, useEntities } from './fixture';

function entitiesFor({ timestamp }: TestDatabase) {
  @Entity('station')
  @Reactive()
  class Station {
    @PrimaryColumn('integer') id: number;
    @OneToMany(() => Reading, (reading) => reading.station) readings: Reading[];

    @Rollup({ count: 'readings' }) readonly count: number;
    @Rollup({ countDistinct: 'readings.level', store: INTEGER }) readonly distinct: number;
    @Rollup({ sum: 'readings.level', store: INTEGER }) readonly sum: number;
    @Rollup({ avg: 'readings.level', store: decimal(8, 2) }) readonly avg: Decimal | null;
    @Rollup({ avg: 'readings.level', store: INTEGER }) readonly wholeAvg: number | null;
    @Rollup({ min: 'readings.level', store: INTEGER }) readonly min: number | null;
    @Rollup({ max: 'readings.level', store: INTEGER }) readonly max: number | null;

    @Rollup({ sum: 'readings.rain', store: decimal(8, 2) }) readonly coarseRain: Decimal;
    @Rollup({ sum: 'readings.rain', store: decimal(10, 5) }) readonly fineRain: Decimal;
    @Rollup({ max: 'readings.rain', store: decimal(8, 2) }) readonly mostRain: Decimal | null;
    @Rollup({ sum: 'readings.wind', store: { type: 'double precision' } }) readonly wind: number;
    @Rollup({ avg: 'readings.wind', store: { type: 'double precision' } })
    readonly meanWind: number;
    @Rollup({ sum: 'readings.wind', store: decimal(8, 2) }) readonly exactWind: Decimal;
    @Rollup({ sum: 'readings.pulses', store: { type: 'bigint' } }) readonly pulses: string;

    @Rollup({ min: 'readings.note', store: TEXT }) readonly firstNote: string | null;
    @Rollup({ max: 'readings.note', store: TEXT }) readonly lastNote: string | null;
    @Rollup({ min: 'readings.day', store: { type: 'date' } }) readonly firstDay: string | null;
    @Rollup({ max: 'readings.at', store: { type: timestamp } }) readonly latest: Date | null;
    @Rollup({ max: 'readings.at', store: { type: 'date' } }) readonly latestDay: string | null;
  }

  @Entity('reading')
  class Reading {
    @PrimaryGeneratedColumn() id: number;
    @Column('integer', { nullable: true }) level: number | null;
    @Column({ ...decimal(8, 3), nullable: true }) rain: Decimal | null;
    @Column('double precision', { nullable: true }) wind: number | null;
    @Column('bigint', { nullable: true }) pulses: string | null;
    @Column('text', { nullable: true }) note: string | null;
    @Column('date', { nullable: true }) day: string | null;
    @Column(timestamp, { nullable: true }) at: Date | null;
    @DeleteDateColumn() deletedAt: Date | null;
    @ManyToOne(() => Station, (station) => station.readings) station: Station;
  }
  return { Station, Reading };
}

const NOTHING = {
  ...{ distinct: 0, sum: 0, coarseRain: '0', fineRain: '0', wind: 0, exactWind: '0' },
  ...{ avg: null, min: null, max: null, mostRain: null, meanWind: null },
  ...{ firstNote: null, lastNote: null, firstDay: null, latest: null },
};

describeEachDatabase('aggregates', (database) => {
  const { Station, Reading } = entitiesFor(database);
  const db = useEntities(database, [Station, Reading]);
  const station = async () =>
    JSON.parse(JSON.stringify(await db.manager.findOneBy(Station, { id: 1 })));
  const record = async (column: string, ...values: unknown[]) => {
    for (const value of values)
      await db.manager.insert(Reading, { [column]: value, station: { id: 1 } });
  };
  beforeEach(() => db.manager.insert(Station, { id: 1 }));

  test('of no rows are 0 for sums and counts, and otherwise null', async () => {
    expect(await station()).toMatchObject({ ...NOTHING, count: 0 });
    await record('level', 5);
    await db.manager.clear(Reading);
    expect(await station()).toMatchObject({ ...NOTHING, count: 0 });
  });

  test('skip NULLs, though their rows are counted', async () => {
    await record('level', null);
    expect(await station()).toMatchObject({ ...NOTHING, count: 1 });
    await record('level', 4, 4, -1);
    expect(await station()).toMatchObject({
      count: 4,
      distinct: 2,
      sum: 7,
      avg: '2.33',
      min: -1,
      max: 4,
    });
    await db.manager.update(Reading, { level: -1 }, { level: null });
    expect(await station()).toMatchObject({ count: 4, distinct: 1, sum: 8, avg: '4', min: 4 });
  });

  test('skip soft-deleted rows, even while they are edited', async () => {
    await record('level', 1, 9);
    await db.manager.softDelete(Reading, { level: 9 });
    await db.manager.update(Reading, { level: 9 }, { level: 7 });
    expect(await station()).toMatchObject({ count: 1, distinct: 1, sum: 1, avg: '1', max: 1 });
    await db.manager.restore(Reading, { level: 7 });
    expect(await station()).toMatchObject({ count: 2, distinct: 2, sum: 8, avg: '4', max: 7 });
  });

  test.each([
    [[2, 3], '2.5', 3],
    [[-2, -3], '-2.5', -3],
    [[1, 0, 0, 0, 0, 0, 0, 0], '0.13', 0],
    [[-1, 0, 0], '-0.33', 0],
  ])('round the mean of %j half away from zero', async (levels, avg, wholeAvg) => {
    await record('level', ...levels);
    expect(await station()).toMatchObject({ avg, wholeAvg });
  });

  test('round a sum once, and not each row', async () => {
    await record('rain', '0.004', '0.004', '0.004', '1.005');
    expect(await station()).toMatchObject({
      coarseRain: '1.02',
      fineRain: '1.017',
      mostRain: '1.01',
    });
  });

  test('add floats as the decimals that they print as', async () => {
    await record('wind', 0.1, 0.2, 1.005);
    expect(await station()).toMatchObject({ wind: 1.305, meanWind: 0.435, exactWind: '1.31' });
  });

  test('add integers beyond 2^53 exactly', async () => {
    await record('pulses', '9007199254740993', '9007199254740993', '1');
    expect(await db.place.bare('SELECT CAST(pulses AS text) AS pulses FROM station')).toEqual([
      { pulses: '18014398509481987' },
    ]);
  });

  test('order text as text', async () => {
    await record('note', '9', '10', 'pear', 'apple');
    expect(await station()).toMatchObject({ firstNote: '10', lastNote: 'pear' });
    await db.manager.delete(Reading, { note: In(['10', 'pear']) });
    expect(await station()).toMatchObject({ firstNote: '9', lastNote: 'apple' });
  });

  test('order dates and times, to the millisecond', async () => {
    const noon = (ms: number) => new Date(2024, 5, 1, 12, 0, 0, ms);
    await record('day', '2024-10-01', '2024-02-29');
    await record('at', noon(2), noon(10), noon(1));
    expect(await station()).toMatchObject({
      firstDay: '2024-02-29',
      latest: noon(10).toISOString(),
      latestDay: '2024-06-01',
    });
  });
});
