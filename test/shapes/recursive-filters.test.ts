import { Column, Entity, ManyToOne, MoreThan, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup, flush, verify } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, useEntities } from './fixture';

@Entity()
@Reactive()
class Goal {
  @PrimaryColumn('integer') id: number;
  @Column('boolean', { default: true }) ticked: boolean;
  @Column('integer', { default: 1 }) effort: number;
  @ManyToOne(() => Goal, (goal) => goal.steps) parent: Goal | null;
  @OneToMany(() => Goal, (goal) => goal.parent) steps: Goal[];

  @Rollup({ count: 'steps', where: { done: false } }) readonly openSteps: number;
  @Computed({ dependsOn: ['ticked', 'openSteps'], store: { type: 'boolean' } })
  get done(): boolean {
    return this.ticked && this.openSteps === 0;
  }

  @Rollup({ sum: 'steps.load', where: { load: MoreThan(1) }, store: INTEGER })
  readonly heavy: number;
  @Computed({ dependsOn: ['effort', 'heavy'], store: INTEGER })
  get load(): number {
    return this.effort + this.heavy;
  }
}

describeEachDatabase('a filter on the field that its rollup feeds', (database) => {
  const db = useEntities(database, [Goal]);
  const inOrder = async (field: string) => Object.values(await db.stored(Goal, field));
  // 1 holds 2 and 4; 2 holds 3.
  beforeEach(() =>
    db.manager.insert(
      Goal,
      [null, 1, 2, 1].map((parent, index) => ({ id: index + 1, parent: parent && { id: parent } })),
    ),
  );

  test('flips at every level, and flips back', async () => {
    await db.manager.update(Goal, 3, { ticked: false, effort: 5 });
    expect(await inOrder('done')).toEqual([false, false, false, true]);
    expect(await inOrder('load')).toEqual([7, 6, 5, 1]);
    await db.manager.update(Goal, 3, { ticked: true, effort: 1 });
    expect(await inOrder('done')).toEqual([true, true, true, true]);
    expect(await inOrder('load')).toEqual([1, 1, 1, 1]);
  });

  test('flips for a row that moves in the same statement', async () => {
    await db.manager.update(Goal, 3, { ticked: false, effort: 5, parent: { id: 4 } });
    expect(await inOrder('openSteps')).toEqual([1, 0, 0, 1]);
    expect(await inOrder('load')).toEqual([7, 1, 5, 6]);
  });

  test('is followed through by verify, which writes nothing', async () => {
    await db.place.bare('UPDATE goal SET ticked = false WHERE id = 3');
    const { mismatches } = await verify(db.dataSource, { field: 'done' });
    expect(mismatches.map(({ id }) => id).sort()).toEqual([1, 2, 3]);
    await flush(db.dataSource);
  });
});
