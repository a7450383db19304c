import { Min } from 'class-validator';
import * as orm from 'typeorm';
import { BaseEntity, Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import { Computed, Reactive, Rollup, ValidationFailedError } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';

@Entity()
@Reactive()
class Week extends BaseEntity {
  @PrimaryGeneratedColumn() id: number;
  @Column('integer', { default: 10 }) rate: number;
  @OneToMany(() => Shift, (shift) => shift.week) shifts: Shift[];
  @Rollup({ sum: 'shifts.hours', store: { type: 'integer' } }) hours: number;
  @Computed() get label() {
    return `${this.hours} hours`;
  }
}

@Entity()
@Reactive()
class Shift extends BaseEntity {
  @PrimaryGeneratedColumn() id: number;
  @Column('integer') @Min(1) minutes: number;
  @Column('text', { nullable: true, unique: true }) day: string;
  @orm.DeleteDateColumn() deletedAt: Date;
  @ManyToOne(() => Week, (week) => week.shifts) week: orm.Relation<Week>;

  @Computed({ dependsOn: ['minutes'], store: { type: 'integer' } }) get hours() {
    return Math.round(this.minutes / 60);
  }
  set hours(hours) {
    this.minutes = hours * 60;
  }

  @Computed({ dependsOn: ['hours', 'week.rate'], store: { type: 'integer' } }) get pay() {
    return this.hours * (this.week?.rate ?? 0);
  }
}

@Entity()
class Roster extends BaseEntity {
  @PrimaryGeneratedColumn() id: number;
  @ManyToOne(() => Week) week: Week;
  @Rollup({ count: 'week.shifts' }) shifts: number;
  @Computed({ dependsOn: ['shifts'], store: { type: 'boolean' } }) get isEmpty() {
    return this.shifts === 0;
  }
}

describeEachDatabase('Active Record', (database) => {
  async function open() {
    const place = await database.create();
    await place.open([Week, Shift, Roster]);
    const week = await Week.create().save();
    const shift = await Shift.create({ minutes: 100, day: 'Monday', week }).save();
    const hours = async () => (await place.bare('SELECT hours FROM week'))[0].hours;
    return { place, week, shift, hours };
  }

  test('reload gives the stored values, and runs no setter', async () => {
    const { place, week, shift } = await open();
    expect(week.label).toBe('0 hours');
    await week.reload();
    expect(week.label).toBe('2 hours');

    await shift.reload();
    expect(shift).toMatchObject({ minutes: 100, hours: 2, pay: 20 });
    await shift.save();
    expect(await place.bare('SELECT minutes FROM shift')).toEqual([{ minutes: 100 }]);
  });

  test('reload drops unsaved changes, and the entity is tracked afterwards', async () => {
    const { shift } = await open();
    shift.minutes = 600;
    expect(shift.pay).toBe(100);
    await shift.reload();
    expect(shift).toMatchObject({ minutes: 100, hours: 2, pay: 20 });
    shift.minutes = 180;
    expect(shift.hours).toBe(3);
  });

  test('reload reaches the getters of other objects', async () => {
    const { shift } = await open();
    await Week.update(shift.week.id, { rate: 7 });
    await shift.week.reload();
    expect(shift.pay).toBe(14);
  });

  test('reload accepts a row that breaks a rule, and fills an entity that has only its key', async () => {
    const { shift } = await open();
    await Shift.query('UPDATE shift SET minutes = -60');
    await shift.reload();
    expect(shift.minutes).toBe(-60);

    const week = Week.create({ id: 1 });
    await week.reload();
    expect(week).toMatchObject({ rate: 10, hours: -1 });
  });

  test('reload works without @Reactive', async () => {
    const { week, shift } = await open();
    const roster = await Roster.create({ week }).save();
    expect(roster).toMatchObject({ shifts: 1, isEmpty: false });
    await shift.remove();
    await roster.reload();
    expect(roster).toMatchObject({ shifts: 0, isEmpty: true });
  });

  test('the methods of an instance keep the total', async () => {
    const { shift, hours } = await open();
    expect(shift.hasId()).toBe(true);
    await shift.softRemove();
    expect([shift.week.hours, await hours()]).toEqual([0, 0]);
    await shift.recover();
    expect([shift.week.hours, await hours()]).toEqual([2, 2]);
    await shift.remove();
    expect([shift.hasId(), await hours()]).toEqual([false, 0]);
  });

  test('the static writers keep the total, and validate', async () => {
    const { week, shift, hours } = await open();
    const steps: [() => Promise<unknown>, number][] = [
      [() => Shift.insert({ minutes: 60, week }), 3],
      [() => Shift.update(shift.id, { minutes: 240 }), 5],
      [() => Shift.upsert({ day: 'Monday', minutes: 300 }, ['day']), 6],
      [async () => Shift.save([await Shift.preload({ id: shift.id, hours: 7 })]), 8],
      [() => Shift.merge(shift, { minutes: 30 }).save(), 2],
      [() => Shift.softRemove([shift]), 1],
      [() => Shift.createQueryBuilder().restore().execute(), 2],
      [() => Shift.delete(shift.id), 1],
      [() => Shift.query('UPDATE shift SET minutes = 540'), 9],
      [async () => Shift.remove(await Shift.find()), 0],
      [() => Shift.insert({ minutes: 60, week }), 1],
      [() => Shift.clear(), 0],
    ];
    for (const [step, expected] of steps) {
      await step();
      expect([String(step), await hours()]).toEqual([String(step), expected]);
    }
    await expect(Shift.insert({ minutes: 0 })).rejects.toThrow(ValidationFailedError);
  });

  test('the static readers see stored fields as columns', async () => {
    await open();
    expect(await Week.findOneByOrFail({ hours: 2 })).toBeInstanceOf(Week);
    expect(await Shift.findAndCountBy({ pay: 20 })).toMatchObject([[{ minutes: 100 }], 1]);
    expect([await Week.countBy({ hours: 3 }), await Week.existsBy({ hours: 2 })]).toEqual([
      0,
      true,
    ]);
    expect([await Shift.sum('pay'), await Shift.maximum('hours')]).toEqual([20, 2]);
  });
});
