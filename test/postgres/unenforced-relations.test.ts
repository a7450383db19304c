import { Column, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { INTEGER, TEXT, useEntities } from '../shapes/fixture';
import { describePostgres } from '../support/databases';
import { begin } from './race';

@Entity()
@Reactive()
class Month {
  @PrimaryColumn('text') name: string;
  @Column('text') motto: string;
  @OneToMany(() => Sale, (sale) => sale.month) sales: Sale[];
  @Rollup({ sum: 'sales.amount', store: INTEGER }) readonly total: number;
}

@Entity()
@Reactive()
class Sale {
  @PrimaryColumn('integer') id: number;
  @Column('date') day: string;
  @Column('integer') amount: number;
  @ManyToOne(() => Month, (month) => month.sales, { createForeignKeyConstraints: false })
  @JoinColumn({ name: 'monthName' })
  month: Month | null;

  @Computed({ dependsOn: ['day'], store: TEXT }) get monthName(): string {
    return this.day.slice(0, 7);
  }
  @Computed({ dependsOn: ['month.motto'], store: TEXT }) get motto(): string | null {
    return this.month?.motto ?? null;
  }
}

describePostgres('a row and its owner, inserted at once without a foreign key', (database) => {
  const db = useEntities(database, [Month, Sale]);

  test.each(['month', 'sale'])('find each other when the %s commits last', async (last) => {
    const [month, sale] = [await begin(db.dataSource), await begin(db.dataSource)];
    await month.manager.insert(Month, { name: '2024-01', motto: 'thaw' });
    await sale.manager.insert(Sale, { id: 1, day: '2024-01-05', amount: 7 });
    for (const each of last === 'month' ? [sale, month] : [month, sale]) await each.commit();

    expect(await db.place.bare('SELECT total FROM month')).toEqual([{ total: 7 }]);
    expect(await db.place.bare('SELECT motto FROM sale')).toEqual([{ motto: 'thaw' }]);
  });
});
