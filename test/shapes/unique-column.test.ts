import { Column, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, TEXT, useEntities } from './fixture';

@Entity()
@Reactive()
class Country {
  @PrimaryColumn('integer') id: number;
  @Column('text', { unique: true, nullable: true }) code: string | null;
  @Column('text') name: string;
  @OneToMany(() => City, (city) => city.country) cities: City[];

  @Rollup({ sum: 'cities.people', store: INTEGER }) readonly people: number;
}

@Entity()
@Reactive()
class City {
  @PrimaryColumn('integer') id: number;
  @Column('integer') people: number;
  @ManyToOne(() => Country, (country) => country.cities, {
    onUpdate: 'CASCADE',
    onDelete: 'SET NULL',
  })
  @JoinColumn({ name: 'country_code', referencedColumnName: 'code' })
  country: Country | null;

  @Computed({ dependsOn: ['country.name'], store: TEXT })
  get lies(): string | null {
    return this.country?.name ?? null;
  }
}

describeEachDatabase('a relation to a unique column that is not the key', (database) => {
  const db = useEntities(database, [Country, City]);
  beforeEach(async () => {
    // Each code looks like the other country's key.
    await db.manager.insert(Country, [
      { id: 1, code: '2', name: 'Peru' },
      { id: 2, code: '1', name: 'Chad' },
    ]);
    await db.manager.insert(City, [
      { id: 1, people: 10, country: { code: '2' } },
      { id: 2, people: 5, country: { code: '2' } },
    ]);
  });

  test('edits and moves reach the row with that value', async () => {
    await db.manager.update(City, 1, { people: 11 });
    await db.manager.update(City, 2, { country: { code: '1' } });
    await db.manager.update(Country, 1, { name: 'Perú' });
    expect(await db.stored(Country, 'people')).toEqual({ 1: 11, 2: 5 });
    expect(await db.stored(City, 'lies')).toEqual({ 1: 'Perú', 2: 'Chad' });
  });

  test('a change of the column keeps the children, and NULL loses them', async () => {
    await db.manager.update(Country, 1, { code: 'PE' });
    expect(await db.stored(Country, 'people')).toEqual({ 1: 15, 2: 0 });
    await db.manager.update(Country, 1, { code: null });
    expect(await db.stored(Country, 'people')).toEqual({ 1: 0, 2: 0 });
    expect(await db.stored(City, 'lies')).toEqual({ 1: null, 2: null });
  });

  test('a change of the key keeps the children', async () => {
    await db.manager.update(Country, 1, { id: 3 });
    await db.manager.increment(City, { id: 1 }, 'people', 1);
    expect(await db.stored(Country, 'people')).toEqual({ 2: 0, 3: 16 });
  });
});
