import { Column, Entity, JoinColumn, OneToOne, PrimaryColumn } from 'typeorm';
import { Computed, CycleError, Reactive } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, useEntities } from './fixture';

@Entity()
@Reactive()
class Month {
  @PrimaryColumn('integer') id: number;
  @Column('integer') income: number;
  @OneToOne(() => Month, (month) => month.next, { onDelete: 'SET NULL' })
  @JoinColumn()
  previous: Month | null;
  @OneToOne(() => Month, (month) => month.previous) next: Month | null;
  @OneToOne(() => Audit, (audit) => audit.month) audit: Audit | null;

  @Computed({ dependsOn: ['income', 'previous.audit.closing', 'previous.balance'], store: INTEGER })
  get balance(): number {
    return this.income + (this.previous?.audit?.closing ?? this.previous?.balance ?? 0);
  }
  @Computed({ dependsOn: ['next.remaining'], store: INTEGER })
  get remaining(): number {
    return this.next ? this.next.remaining + 1 : 0;
  }
}

/** Its key is its foreign key. */
@Entity()
@Reactive()
class Audit {
  @PrimaryColumn('integer') id: number;
  @Column('integer') correction: number;
  @OneToOne(() => Month, (month) => month.audit, { onDelete: 'CASCADE' })
  @JoinColumn({ name: 'id' })
  month: Month;

  @Computed({ dependsOn: ['correction', 'month.balance'], store: INTEGER })
  get closing(): number {
    return this.month.balance + this.correction;
  }
}

describeEachDatabase('a chain of one-to-one relations', (database) => {
  const db = useEntities(database, [Month, Audit]);
  beforeEach(async () => {
    await db.manager.insert(
      Month,
      [1, 2, 3, 4].map((id) => ({ id, income: id, previous: id > 1 ? { id: id - 1 } : null })),
    );
    await db.manager.insert(Audit, { id: 2, correction: 100 });
  });

  test('carries a value to its end, through rows that share a key', async () => {
    await db.manager.update(Month, 1, { income: 11 });
    expect(await db.stored(Month, 'balance')).toEqual({ 1: 11, 2: 13, 3: 116, 4: 120 });
    await db.manager.update(Audit, 2, { id: 3 });
    expect(await db.stored(Month, 'balance')).toEqual({ 1: 11, 2: 13, 3: 16, 4: 120 });
  });

  test('breaks in two where a link is deleted', async () => {
    await db.manager.delete(Month, 2);
    expect(await db.stored(Month, 'balance')).toEqual({ 1: 1, 3: 3, 4: 7 });
    expect(await db.stored(Month, 'remaining')).toEqual({ 1: 0, 3: 1, 4: 0 });
  });

  test('is refused as a ring', async () => {
    await expect(db.manager.update(Month, 1, { previous: { id: 4 } })).rejects.toThrow(CycleError);
  });
});
