import {
  Column,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { describeEachDatabase } from '../support/databases';

@Entity()
@Reactive()
class Stock {
  @PrimaryColumn('integer') id: number;
  @Column('integer') count: number;
  @OneToMany(() => Alert, (alert) => alert.stock) alerts: Alert[];

  @Computed({ dependsOn: ['count'], store: { type: 'boolean' } })
  get low(): boolean {
    return this.count < 5;
  }
  @Rollup({ count: 'alerts' }) readonly alertCount: number;
}

@Entity()
class Alert {
  @PrimaryGeneratedColumn() id: number;
  @ManyToOne(() => Stock, (stock) => stock.alerts) stock: Stock;
}

const HEAD =
  'CREATE TRIGGER warn AFTER UPDATE ON stock FOR EACH ROW WHEN (NEW.low AND NOT OLD.low)';
const BODY = 'INSERT INTO alert ("stockId") VALUES (NEW.id);';
const TRIGGER = {
  sqlite: [`${HEAD} BEGIN ${BODY} END`],
  postgres: [
    `CREATE FUNCTION warn() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${BODY} RETURN NULL; END $$`,
    `${HEAD} EXECUTE FUNCTION warn()`,
  ],
};

describeEachDatabase("the application's own trigger on a stored field", (database) => {
  const entities = [Stock, Alert];

  test.each(['before', 'after'])(
    'created %s start-up has its writes followed in the same transaction',
    async (when) => {
      const place = await database.create();
      const first = await place.open(entities);
      for (const sql of TRIGGER[database.name]) await first.query(sql);
      const dataSource =
        when === 'before' ? await place.open(entities, { synchronize: false }) : first;

      await dataSource.manager.insert(Stock, { id: 1, count: 9 });
      await dataSource.manager.update(Stock, 1, { count: 2 });
      expect(await dataSource.manager.find(Stock)).toMatchObject([{ low: true, alertCount: 1 }]);
      await assertComputed(dataSource);
    },
  );
});
