import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { Computed, CycleError, Reactive, Rollup } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, useEntities } from './fixture';

@Entity()
@Reactive()
class Part {
  @PrimaryColumn('text') id: string;
  @Column('integer', { default: 0 }) price: number;
  @OneToMany(() => Usage, (usage) => usage.assembly) usages: Usage[];

  @Rollup({ sum: 'usages.cost', store: INTEGER }) readonly materials: number;
  @Computed({ dependsOn: ['price', 'materials'], store: INTEGER })
  get cost(): number {
    return this.price + this.materials;
  }
  @Computed({ dependsOn: ['usages.component.level'], store: INTEGER })
  get level(): number {
    return Math.max(0, ...this.usages.map(({ component }) => component.level + 1));
  }
}

@Entity()
@Reactive()
class Usage {
  @PrimaryColumn('text') assemblyId: string;
  @PrimaryColumn('text') componentId: string;
  @Column('integer') quantity: number;
  @ManyToOne(() => Part, (part) => part.usages, { onDelete: 'CASCADE' }) assembly: Part;
  @ManyToOne(() => Part, { onDelete: 'CASCADE' }) component: Part;

  @Computed({ dependsOn: ['quantity', 'component.cost'], store: INTEGER })
  get cost(): number {
    return this.quantity * this.component.cost;
  }
}

describeEachDatabase('a DAG through a link entity', (database) => {
  const db = useEntities(database, [Part, Usage]);
  const usage = (assemblyId: string, componentId: string, quantity = 1) => ({
    assemblyId,
    componentId,
    quantity,
  });
  const COSTS = { bike: 127, wheel: 10, frame: 106, bolt: 1 };
  beforeEach(async () => {
    await db.manager.insert(Part, [
      { id: 'bike' },
      { id: 'wheel', price: 6 },
      { id: 'frame', price: 100 },
      { id: 'bolt', price: 1 },
    ]);
    await db.manager.insert(Usage, [
      usage('bike', 'wheel', 2),
      usage('bike', 'frame'),
      usage('bike', 'bolt'),
      usage('wheel', 'bolt', 4),
      usage('frame', 'bolt', 6),
    ]);
  });

  test('a shared part reaches the top by every route', async () => {
    await db.manager.update(Part, 'bolt', { price: 2 });
    expect(await db.stored(Part, 'cost')).toEqual({ bike: 142, wheel: 14, frame: 112, bolt: 2 });
    expect(await db.stored(Part, 'level')).toEqual({ bike: 2, wheel: 1, frame: 1, bolt: 0 });
  });

  test('a link that is pointed elsewhere changes its own key', async () => {
    await db.manager.update(Usage, { assemblyId: 'frame' }, { componentId: 'wheel' });
    expect(await db.stored(Part, 'cost')).toEqual({ ...COSTS, bike: 181, frame: 160 });
    expect(await db.stored(Part, 'level')).toEqual({ bike: 3, wheel: 1, frame: 2, bolt: 0 });
  });

  test('a deleted part leaves every assembly', async () => {
    await db.manager.delete(Part, 'bolt');
    expect(await db.stored(Part, 'cost')).toEqual({ bike: 112, wheel: 6, frame: 100 });
  });

  test.each([
    ['of one part', usage('bolt', 'bolt')],
    ['of several parts', usage('bolt', 'bike')],
    ['that would change no cost', usage('wheel', 'bike', 0)],
  ])('a loop %s is refused', async (_, link) => {
    await expect(db.manager.save(Usage, { ...link })).rejects.toThrow(CycleError);
    expect(await db.manager.count(Usage)).toBe(5);
    expect(await db.stored(Part, 'cost')).toEqual(COSTS);
  });
});

@Entity()
@Reactive()
class Task {
  @PrimaryColumn('integer') id: number;
  @Column('integer') days: number;
  @ManyToMany(() => Task) @JoinTable() needs: Task[];

  @Rollup({ max: 'needs.end', store: INTEGER }) readonly start: number | null;
  @Computed({ dependsOn: ['start', 'days'], store: INTEGER })
  get end(): number {
    return (this.start ?? 0) + this.days;
  }
}

describeEachDatabase('a DAG through a junction table', (database) => {
  const db = useEntities(database, [Task]);
  beforeEach(async () => {
    await db.manager.insert(
      Task,
      [1, 2, 3, 4].map((id) => ({ id, days: id })),
    );
    await db.relation(Task, 'needs', [2, 3]).add(1);
    await db.relation(Task, 'needs', 4).add([2, 3]);
  });

  test('the longest route changes sides', async () => {
    expect(await db.stored(Task, 'end')).toEqual({ 1: 1, 2: 3, 3: 4, 4: 8 });
    await db.manager.update(Task, 3, { days: 0 });
    expect(await db.stored(Task, 'end')).toEqual({ 1: 1, 2: 3, 3: 1, 4: 7 });
  });

  test('a loop is refused', async () => {
    await expect(db.relation(Task, 'needs', 1).add(4)).rejects.toThrow(CycleError);
  });
});
