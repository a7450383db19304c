import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn, VersionColumn } from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, useEntities } from './fixture';

const GENERATED = { generatedType: 'STORED', insert: false, update: false } as const;

@Entity()
@Reactive()
class Trip {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Leg, (leg) => leg.trip) legs: Leg[];

  @Rollup({ sum: 'legs.metres', store: INTEGER }) readonly metres: number;
  @Rollup({ sum: 'legs.version', store: INTEGER }) readonly versions: number;
  @Rollup({ sum: 'legs.secret', store: INTEGER }) readonly secrets: number;
}

@Entity()
@Reactive()
class Leg {
  @PrimaryColumn('integer') id: number;
  @Column('integer') km: number;
  @Column('integer', { select: false, default: 7 }) secret: number;
  @VersionColumn({ type: 'integer' }) version: number;
  @Column('integer', { ...GENERATED, asExpression: 'km * 1000' }) metres: number;
  @Column('integer', { ...GENERATED, asExpression: 'fare * 100', nullable: true })
  fareInCents: number;
  @ManyToOne(() => Trip, (trip) => trip.legs) trip: Trip;

  @Computed({ dependsOn: ['metres'], store: { type: 'integer', default: 99 } })
  get fare(): number {
    return this.metres / 500;
  }
}

describeEachDatabase('inputs that the application does not write', (database) => {
  const db = useEntities(database, [Trip, Leg]);
  beforeEach(async () => {
    await db.manager.insert(Trip, { id: 1 });
    await db.manager.insert(
      Leg,
      [1, 2].map((id) => ({ id, km: id, trip: { id: 1 } })),
    );
    await db.manager.update(Leg, 2, { km: 5 });
  });

  test('a generated column is followed', async () => {
    expect(await db.stored(Leg, 'fare')).toEqual({ 1: 2, 2: 10 });
    expect(await db.stored(Trip, 'metres')).toEqual({ 1: 6000 });
  });

  test('a column generated from a stored field is refused as an input', async () => {
    @Entity()
    @Reactive()
    class Receipt {
      @PrimaryColumn('integer') id: number;
      @ManyToOne(() => Leg) leg: Leg;
      @Rollup({ sum: 'leg.fareInCents', store: INTEGER }) readonly cents: number;
    }
    await expect(database.open([Trip, Leg, Receipt])).rejects.toThrow(
      /Leg\.fareInCents .* changes unseen with Leg\.fare\./,
    );
  });

  test('a version and an unselected default are followed', async () => {
    expect(await db.manager.find(Trip)).toMatchObject([{ versions: 3, secrets: 14 }]);
  });
});
