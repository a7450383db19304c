import {
  Column,
  type ColumnType,
  Entity,
  LessThan,
  Like,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { DefinitionError, Reactive, Rollup } from 'typeorm-computed';
import { describePostgres } from '../support/databases';

function entitiesWith(type: ColumnType, operand: unknown) {
  @Entity()
  @Reactive()
  class Tray {
    @PrimaryColumn('integer') id: number;
    @OneToMany(() => Slip, (slip) => slip.tray) slips: Slip[];
    @Rollup({ count: 'slips', where: { mark: operand } }) readonly matching: number;
  }
  @Entity()
  class Slip {
    @PrimaryColumn('integer') id: number;
    @Column({ type }) mark: unknown;
    @ManyToOne(() => Tray, (tray) => tray.slips) tray: Tray;
  }
  return [Tray, Slip];
}

describePostgres('a filter that the triggers must be able to run', (database) => {
  test.each<[ColumnType, unknown, string]>([
    ['timestamp', LessThan('infinity'), '2024-01-01'],
    ['bigint', '5.0', '5'],
  ])('on %s takes %p', async (type, operand, mark) => {
    const dataSource = await database.open(entitiesWith(type, operand));
    await dataSource.query('INSERT INTO tray (id) VALUES (1)');
    await dataSource.query('INSERT INTO slip (id, mark, "trayId") VALUES (1, $1, 1)', [mark]);
    expect(await dataSource.query('SELECT matching FROM tray')).toEqual([{ matching: 1 }]);
  });

  test.each<[ColumnType, unknown]>([
    ['uuid', 'x'],
    ['date', Like('2024-%')],
  ])('on %s refuses %p at start-up', async (type, operand) => {
    const error = await database.open(entitiesWith(type, operand)).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(DefinitionError);
    expect(error.message).toMatch(/^Tray\.matching: where: 'mark'/);
  });
});
