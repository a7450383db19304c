import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup, refresh } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, TEXT, useEntities } from './fixture';

@Reactive()
class Size {
  @Column('integer') width: number;
  @Column('integer') height: number;

  @Computed({ dependsOn: ['width', 'height'], store: INTEGER })
  get area(): number {
    return this.width * this.height;
  }
}

class Position {
  @Column('integer', { default: 0 }) floor: number;
}

class Address {
  @Column('text') city: string;
  @Column(() => Position) position: Position;
}

@Reactive()
class Display {
  @OneToMany(() => Picture, (picture) => picture.gallery) pictures: Picture[];
  @Rollup({ count: 'pictures' }) readonly count: number;
}

@Entity()
@Reactive()
class Gallery {
  @PrimaryColumn('integer') id: number;
  @Column(() => Address) address: Address;
  @Column(() => Display) display: Display;

  @Rollup({ sum: 'display.pictures.frame.area', store: INTEGER }) readonly wall: number;
  @Rollup({ max: 'display.pictures.canvas.width', store: INTEGER }) readonly widest: number | null;
}

@Entity()
@Reactive()
class Picture {
  @PrimaryColumn('integer') id: number;
  @Column(() => Size) frame: Size;
  @Column(() => Size, { prefix: false }) canvas: Size;
  @ManyToOne(() => Gallery, (gallery) => gallery.display.pictures) gallery: Gallery;

  @Computed({ dependsOn: ['frame.area', 'canvas.area'], store: INTEGER })
  get margin(): number {
    return this.frame.area - this.canvas.area;
  }
  @Computed({ dependsOn: ['gallery.address.city', 'gallery.address.position.floor'], store: TEXT })
  get hangs(): string {
    const { city, position } = this.gallery.address;
    return `${city} ${position.floor}`;
  }
}

describeEachDatabase('embedded columns', (database) => {
  const db = useEntities(database, [Gallery, Picture]);
  const picture = (id: number) => ({
    id,
    frame: { width: 4, height: 5 },
    canvas: { width: 2, height: 3 },
    gallery: { id: 1 },
  });
  beforeEach(async () => {
    await db.manager.insert(Gallery, { id: 1, address: { city: 'Oslo' } });
    await db.manager.save(Picture, picture(1));
  });

  test('a class that is embedded twice keeps a field for each use', async () => {
    await db.manager.update(Picture, 1, { canvas: { width: 3 } });
    expect(await db.manager.find(Picture)).toMatchObject([
      { frame: { area: 20 }, canvas: { area: 9 }, margin: 11 },
    ]);
  });

  test('rollups read embedded columns, and may be embedded themselves', async () => {
    await db.manager.insert(Picture, { ...picture(2), canvas: { width: 3, height: 1 } });
    expect(await db.manager.find(Gallery)).toMatchObject([
      { wall: 40, widest: 3, display: { count: 2 } },
    ]);
  });

  test('a getter reads nested embedded columns of a related row', async () => {
    await db.manager.update(Gallery, 1, { address: { position: { floor: 2 } } });
    expect(await db.stored(Picture, 'hangs')).toEqual({ 1: 'Oslo 2' });
  });

  test('a loaded entity follows an embedded edit, and its relation follows the save', async () => {
    const loaded = await db.manager.findOneOrFail(Picture, {
      where: { id: 1 },
      relations: { gallery: true },
    });
    loaded.frame.width = 10;
    expect([loaded.frame.area, loaded.margin]).toEqual([50, 44]);
    await db.manager.save(loaded);
    expect(loaded).toMatchObject({ frame: { area: 50 }, margin: 44, gallery: { wall: 50 } });
  });

  test('a value given for an embedded stored field is ignored', async () => {
    await db.manager.save(Picture, { id: 1, frame: { width: 1, area: 999 } });
    await db.manager.update(Picture, 1, { canvas: { width: 1, area: 999 } });
    expect(await db.stored(Picture, 'margin')).toEqual({ 1: 2 });
  });

  test('refresh reloads embedded stored fields', async () => {
    const gallery = await db.manager.findOneByOrFail(Gallery, { id: 1 });
    await db.manager.delete(Picture, 1);
    await refresh(db.manager, gallery);
    expect(gallery.display.count).toBe(0);
  });
});
