import {
  ChildEntity,
  Column,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  TableInheritance,
} from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, useEntities } from './fixture';

@Entity()
@TableInheritance({ column: { type: 'integer', name: 'kind' } })
class Figure {
  @PrimaryColumn('integer') id: number;
  @Column('integer') kind: number;
  @Column('integer') side: number;
  @ManyToOne(() => Sheet, (sheet) => sheet.figures) sheet: Sheet;
}

@ChildEntity(3)
@Reactive()
class Triangle extends Figure {
  @Computed({ dependsOn: ['side'], store: INTEGER })
  get outline(): number {
    return 3 * this.side;
  }
}

@ChildEntity(4)
@Reactive()
class Square extends Figure {
  @Computed({ dependsOn: ['side'], store: INTEGER })
  get outline(): number {
    return 4 * this.side;
  }
}

@ChildEntity(1)
class Dot extends Figure {}

@Entity()
@Reactive()
class Sheet {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Figure, (figure) => figure.sheet) figures: Figure[];
  @Rollup({ sum: 'figures.outline' as string, store: INTEGER }) readonly ink: number;
}

describeEachDatabase('sibling classes with a numeric discriminator', (database) => {
  const db = useEntities(database, [Sheet, Figure, Triangle, Square, Dot]);
  beforeEach(async () => {
    await db.manager.insert(Sheet, { id: 1 });
    await db.manager.query(
      'INSERT INTO figure (id, kind, side, "sheetId") VALUES (1, 3, 1, 1), (2, 4, 10, 1), (3, 1, 100, 1)',
    );
  });

  test('share a column, each with its own getter', async () => {
    expect(await db.stored(Sheet, 'ink')).toEqual({ 1: 43 });
    await db.manager.query('UPDATE figure SET kind = 7 - kind WHERE kind > 1');
    expect(await db.stored(Sheet, 'ink')).toEqual({ 1: 34 });
  });

  test('a row that changes to a class without the field leaves no value behind', async () => {
    await db.manager.query('UPDATE figure SET kind = 1 WHERE id = 2');
    expect(await db.stored(Sheet, 'ink')).toEqual({ 1: 3 });
  });
});

@Reactive()
abstract class Priced {
  @PrimaryColumn('integer') id: number;
  @Column('integer') net: number;

  protected abstract percent(): number;

  @Computed({ dependsOn: ['net'], store: INTEGER })
  get tax(): number {
    return (this.net * this.percent()) / 100;
  }
}

@Entity()
class Food extends Priced {
  protected percent(): number {
    return 7;
  }
}

@Entity()
class Toy extends Priced {
  protected percent(): number {
    return 19;
  }
}

describeEachDatabase('entities with one abstract base', (database) => {
  const db = useEntities(database, [Food, Toy]);

  test('each keep its field in their own table, with their own methods', async () => {
    await db.manager.insert(Food, { id: 1, net: 100 });
    await db.manager.insert(Toy, { id: 1, net: 200 });
    expect([await db.stored(Food, 'tax'), await db.stored(Toy, 'tax')]).toEqual([
      { 1: 7 },
      { 1: 38 },
    ]);
  });
});
