import { Column, DeleteDateColumn, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, CycleError, Reactive, Rollup, deferred } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, useEntities } from './fixture';

@Entity()
@Reactive()
class Unit {
  @PrimaryColumn('integer') id: number;
  @Column('integer', { default: 1 }) staff: number;
  @DeleteDateColumn() deletedAt: Date | null;
  @Column('integer', { nullable: true }) parentId: number | null;
  @ManyToOne(() => Unit, (unit) => unit.children, { onDelete: 'SET NULL' }) parent: Unit | null;
  @OneToMany(() => Unit, (unit) => unit.parent) children: Unit[];

  @Computed({ dependsOn: ['staff', 'children.headcount'], store: INTEGER })
  get headcount(): number {
    return this.children.reduce((sum, child) => sum + child.headcount, this.staff);
  }
  @Computed({ dependsOn: ['parent.depth'], store: INTEGER })
  get depth(): number {
    return this.parent ? this.parent.depth + 1 : 0;
  }
  /** Goes up to the root, and comes down again. */
  @Computed({ dependsOn: ['headcount', 'parent.companySize'], store: INTEGER })
  get companySize(): number {
    return this.parent?.companySize ?? this.headcount;
  }
  @Rollup({ max: 'children.height', store: INTEGER }) readonly tallestChild: number | null;
  @Computed({ dependsOn: ['tallestChild'], store: INTEGER })
  get height(): number {
    return (this.tallestChild ?? -1) + 1;
  }
}

describeEachDatabase('trees', (database) => {
  const db = useEntities(database, [Unit]);
  const inOrder = async (field: string) => Object.values(await db.stored(Unit, field));
  // 1 holds 2 and 5; 2 holds 3; 3 holds 4.
  beforeEach(() =>
    db.manager.insert(
      Unit,
      [null, 1, 2, 3, 1].map((parentId, index) => ({ id: index + 1, parentId })),
    ),
  );

  test('values flow up, down, and up and then down', async () => {
    await db.manager.update(Unit, 4, { staff: 11 });
    expect(await inOrder('headcount')).toEqual([15, 13, 12, 11, 1]);
    expect(await inOrder('height')).toEqual([3, 2, 1, 0, 0]);
    expect(await inOrder('depth')).toEqual([0, 1, 2, 3, 1]);
    expect(await inOrder('companySize')).toEqual([15, 15, 15, 15, 15]);
  });

  test('deleting a node makes roots of its children', async () => {
    await db.manager.delete(Unit, 2);
    expect(await db.stored(Unit, 'companySize')).toEqual({ 1: 2, 3: 2, 4: 2, 5: 2 });
    expect(await db.stored(Unit, 'depth')).toEqual({ 1: 0, 3: 0, 4: 1, 5: 1 });
  });

  test('a soft-deleted node is hidden from both sides, and keeps its own values', async () => {
    await db.manager.softDelete(Unit, 2);
    await db.manager.update(Unit, 4, { staff: 2 });
    expect(await inOrder('headcount')).toEqual([2, 4, 3, 2, 1]);
    expect(await inOrder('depth')).toEqual([0, 1, 0, 1, 1]);
  });

  test('a deferred block may pass through a loop to turn a branch upside down', async () => {
    await deferred(db.dataSource, async (manager) => {
      await manager.update(Unit, 2, { parentId: 3 });
      await manager.update(Unit, 3, { parentId: 4 });
      await manager.update(Unit, 4, { parentId: 5 });
    });
    expect(await inOrder('depth')).toEqual([0, 4, 3, 2, 1]);
    expect(await inOrder('headcount')).toEqual([5, 1, 2, 3, 4]);
  });

  test.each([2, 4])('a node is refused as a child of its own branch (%i)', async (parentId) => {
    await expect(db.manager.update(Unit, 2, { parentId })).rejects.toThrow(CycleError);
    expect(await inOrder('parentId')).toEqual([null, 1, 2, 3, 1]);
  });

  test('restoring the node that would close a loop is refused', async () => {
    await db.manager.softDelete(Unit, 3);
    await db.manager.update(Unit, 2, { parentId: 4 });
    await expect(db.manager.restore(Unit, 3)).rejects.toThrow(CycleError);
  });
});
