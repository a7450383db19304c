import {
  ChildEntity,
  Column,
  Entity,
  ManyToOne,
  MoreThan,
  OneToMany,
  PrimaryColumn,
  TableInheritance,
} from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { describeEachDatabase, raw } from '../support/databases';
import { INTEGER, TEXT, useEntities } from './fixture';

@Entity()
@Reactive()
class Garage {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Vehicle, (vehicle) => vehicle.garage) vehicles: Vehicle[];
  @OneToMany(() => Truck, (truck) => truck.garage) trucks: Truck[];

  @Rollup({ sum: 'vehicles.toll', store: INTEGER }) readonly tolls: number;
  @Rollup({ count: 'trucks' }) readonly truckCount: number;
  @Rollup({ sum: 'trucks.load', store: INTEGER }) readonly load: number;
  @Computed({ dependsOn: ['vehicles.id'], store: TEXT })
  get classes(): string {
    return this.vehicles.map((vehicle) => (vehicle instanceof Truck ? 'T' : 'v')).join('');
  }
}

@Entity()
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
@Reactive()
class Vehicle {
  @PrimaryColumn('integer') id: number;
  @Column('integer') wheels: number;
  @ManyToOne(() => Garage, (garage) => garage.vehicles) garage: Garage;

  @Computed({ dependsOn: ['wheels'], store: INTEGER })
  get toll(): number {
    return this.wheels;
  }
}

@ChildEntity()
class Car extends Vehicle {}

@ChildEntity()
@Reactive()
class Truck extends Vehicle {
  @OneToMany(() => Crate, (crate) => crate.truck) crates: Crate[];

  @Rollup({ sum: 'crates.weight', store: INTEGER }) readonly load: number;
  @Computed({ dependsOn: ['wheels', 'load'], store: INTEGER })
  override get toll(): number {
    return 10 * this.wheels + this.load;
  }
}

@ChildEntity()
class Tanker extends Truck {}

@Entity()
@Reactive()
class Crate {
  @PrimaryColumn('integer') id: number;
  @Column('integer') weight: number;
  @ManyToOne(() => Truck, (truck) => truck.crates) truck: Truck | null;

  @Computed({ dependsOn: ['truck.wheels'], store: INTEGER })
  get wheelsBelow(): number | null {
    return this.truck?.wheels ?? null;
  }
}

describeEachDatabase('single-table inheritance', (database) => {
  const db = useEntities(database, [Garage, Vehicle, Car, Truck, Tanker, Crate]);
  const garage = () => db.manager.findOneBy(Garage, { id: 1 });
  const turn = (id: number, kind: string) =>
    raw(db.dataSource, database, 'UPDATE vehicle SET kind = ? WHERE id = ?', kind, id);

  beforeEach(async () => {
    const { manager } = db;
    await manager.insert(Garage, { id: 1 });
    await manager.save(manager.create(Car, { id: 1, wheels: 4, garage: { id: 1 } }));
    await manager.save(manager.create(Truck, { id: 2, wheels: 6, garage: { id: 1 } }));
    await manager.save(manager.create(Tanker, { id: 3, wheels: 8, garage: { id: 1 } }));
    await manager.insert(Crate, [
      { id: 1, weight: 100, truck: { id: 2 } },
      { id: 2, weight: 200, truck: { id: 3 } },
    ]);
  });

  test('each row is computed by the definition of its own class', async () => {
    await db.manager.increment(Vehicle, { id: MoreThan(0) }, 'wheels', 1);
    expect(await db.stored(Vehicle, 'toll')).toEqual({ 1: 5, 2: 170, 3: 290 });
  });

  test('a field of a child class is kept for it and for its subclasses', async () => {
    await db.manager.update(Crate, 1, { truck: { id: 3 } });
    expect(await db.stored(Truck, 'load')).toEqual({ 2: 0, 3: 300 });
    expect(await db.place.bare('SELECT load FROM vehicle WHERE id = 1')).toEqual([{ load: null }]);
  });

  test('a relation to a child class reaches only rows of that class', async () => {
    expect(await garage()).toMatchObject({ tolls: 444, truckCount: 2, load: 300, classes: 'vTT' });
  });

  test('a row that joins a class gains its fields and relations', async () => {
    await turn(1, 'Truck');
    expect(await db.stored(Truck, 'load')).toEqual({ 1: 0, 2: 100, 3: 200 });
    expect(await garage()).toMatchObject({ tolls: 480, truckCount: 3, load: 300, classes: 'TTT' });
  });

  test('a row that leaves a class loses them, and is up to date when it returns', async () => {
    await turn(2, 'Car');
    expect(await garage()).toMatchObject({ tolls: 290, truckCount: 1, load: 200, classes: 'vvT' });
    expect(await db.stored(Crate, 'wheelsBelow')).toEqual({ 1: null, 2: 8 });
    await db.manager.update(Crate, 1, { weight: 1 });
    await turn(2, 'Tanker');
    expect(await garage()).toMatchObject({ tolls: 345, truckCount: 2, load: 201 });
  });

  test('a saved entity of a child class holds its new values', async () => {
    const tanker = await db.manager.findOneByOrFail(Vehicle, { id: 3 });
    tanker.wheels = 10;
    expect(tanker.toll).toBe(300);
    expect(await db.manager.save(tanker)).toMatchObject({ toll: 300, load: 200 });
  });
});
